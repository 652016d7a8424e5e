/** The matchers `JSON` and `JSON_ARRAY`. In `JSON{INT:a, STRING:b}`, the inner matchers choose and convert members. */
import { notSupported } from "../errors.js";
import { textOf } from "../functions/conversion.js";
import type { FunctionContext } from "../functions/definition.js";
import { isArray, isRecord, type Value } from "../values/value.js";
import { PatternInput, type Token, valueToken } from "./input.js";
import { JsonReader } from "./json.js";
import { type Element, invalidPattern, type MatcherElement } from "./syntax.js";
import { allowOptions, namedToken } from "./tokens.js";

export function isJsonMatcher(name: string): boolean {
  return name === "JSON" || name === "JSON_OBJECT" || name === "JSON_ARRAY";
}

export function jsonMembers({ members = [] }: MatcherElement): (MatcherElement & { field: string })[] {
  return members.map((sequence) => {
    const member = sequence[0] as Element;
    if (sequence.length > 1 || member.kind !== "matcher" || member.field === undefined || member.look)
      throw invalidPattern("A member of JSON is one matcher and a name, as in `INT:count`.", member.span);
    return { ...member, field: member.field };
  });
}

/** Returns a function that converts a JSON value as the matcher says, and gives null if it does not fit. */
function converterFor(element: MatcherElement, context: FunctionContext): (value: Value) => Value {
  const { name, members, span } = element;
  if (name !== "JSON" && name !== "JSON_OBJECT" && members) throw notSupported("matcher", `${name}{…}`, span);
  if (name === "JSON_ARRAY") return (value) => (isArray(value) ? value : null);
  if (isJsonMatcher(name)) {
    const chosen = jsonMembers(element).map((member) => {
      if (isJsonMatcher(member.name)) allowOptions(member);
      return { ...member, convert: converterFor(member, context) };
    });
    return (value) => {
      if (!isRecord(value)) return null;
      if (!members) return value;
      const record = new Map(chosen.map(({ field, convert }) => [field, convert(value.get(field) ?? null)]));
      // A member with `+` is mandatory.
      return chosen.some(({ field, repeats }) => repeats?.min && record.get(field) === null) ? null : record;
    };
  }
  if (["STRING", "LD", "LDATA", "DATA"].includes(name)) {
    allowOptions(element);
    return (value) => (value === null ? null : textOf(value, context));
  }
  const input = new PatternInput();
  const token = namedToken(input, element, context);
  return (value) => {
    if (value === null) return null;
    input.start(textOf(value, context), 1);
    const { text } = input;
    return token.scan(0) === text.length ? (token.value?.(0, text.length) ?? text) : null;
  };
}

export function jsonToken(input: PatternInput, element: MatcherElement, context: FunctionContext): Token {
  const isList = element.name === "JSON_ARRAY";
  allowOptions(element, "strict", ...(isList ? ["typed"] : element.members ? ["flat"] : []));
  for (const [name, value] of element.options)
    if (value !== "true" && value !== "false") throw invalidPattern(`\`${name}\` must be true or false.`, element.span);
  if (element.options.get("typed") === "false") throw notSupported("pattern option", "typed=false", element.span);
  const reader = new JsonReader(input, element.options.get("strict") !== "false");
  const convert = converterFor(element, context);
  return valueToken(isList ? "array" : "record", (start) => {
    const match = input.text[start] === (isList ? "[" : "{") ? reader.read(start) : undefined;
    const value = match ? convert(match.value) : null;
    return match && value !== null ? { end: match.end, value } : undefined;
  });
}
