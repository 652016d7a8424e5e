/** Functions that build strings or take them apart. Positions and lengths count UTF-16 code units. */
import { distance } from "fastest-levenshtein";
import type { Value } from "../values/value.js";
import { textOf } from "./conversion.js";
import type { FunctionContext, ScalarFunction } from "./definition.js";
import { invalidArgument, optional, required, TEXT } from "./parameters.js";
import { requireRoom } from "./room.js";
import { findText, splitText } from "./text-search.js";

export function transform(name: string, description: string, change: (text: string) => string | null): ScalarFunction {
  return { name, description, parameters: [TEXT], returns: "string", call: ([text]) => change(text as string) };
}

/** Converts a position that may count from the end to one that counts from the start. */
function positionIn(text: string, position: Value | undefined, fallback: number): number {
  if (position === undefined) return fallback;
  return Number(position) < 0 ? Math.max(0, text.length + Number(position)) : Number(position);
}

/** Joins the texts of the values, leaving out nulls. */
export function joinValues(values: readonly Value[], delimiter: string, context: FunctionContext): string {
  const texts: string[] = [];
  let length = -delimiter.length;
  for (const value of values) {
    if (value === null) continue;
    const text = textOf(value, context);
    length += delimiter.length + text.length;
    requireRoom(length, context);
    texts.push(text);
  }
  return texts.join(delimiter);
}

/** The distance takes time in proportion to the product of the two lengths, and nothing else runs meanwhile. */
const MAX_DISTANCE_STEPS = 100_000_000;

function editDistance(first: string, second: string): bigint {
  if (first.length * second.length > MAX_DISTANCE_STEPS)
    throw invalidArgument(
      `For \`levenshteinDistance\`, the product of the two lengths may be at most ${MAX_DISTANCE_STEPS}.`,
    );
  return BigInt(distance(first, second));
}

function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (start < end && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

const SEARCH_PARAMETERS = [TEXT, required("substring", "string"), optional("from", "long")];

export const STRING_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "concat",
    description: "Joins values into one string, leaving out nulls.",
    parameters: [{ name: "expression", repeated: true }, optional("delimiter", "string")],
    returns: "string",
    call: ([values, delimiter = ""], context) => joinValues(values as Value[], delimiter as string, context),
  },
  transform("lower", "Converts a string to lower case.", (text) => text.toLowerCase()),
  transform("upper", "Converts a string to upper case.", (text) => text.toUpperCase()),
  transform("trim", "Removes spaces and control characters from both ends of a string.", trim),
  {
    name: "stringLength",
    description: "Gives the length of a string in UTF-16 code units.",
    parameters: [TEXT],
    returns: "long",
    call: ([text]) => BigInt((text as string).length),
  },
  {
    name: "substring",
    description:
      "Gives the part of a string that starts at `from` and ends before `to`. Negative positions count from the end. Half of a surrogate pair becomes `?`.",
    parameters: [TEXT, optional("from", "long"), optional("to", "long")],
    returns: "string",
    call: ([text, from = 0, to = Infinity]) =>
      (text as string).slice(Number(from), Number(to)).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "?"),
  },
  {
    name: "getCharacter",
    description: "Gives the character at a position, or null if there is none. Negative positions count from the end.",
    parameters: [TEXT, required("position", "long")],
    returns: "string",
    call: ([text, position]) => (text as string).at(Number(position)) ?? null,
  },
  {
    name: "indexOf",
    description: "Gives the first position of a substring at or after `from`, or -1.",
    parameters: SEARCH_PARAMETERS,
    returns: "long",
    call: ([text, part, from]) => BigInt(findText(text as string, part as string, positionIn(text as string, from, 0))),
  },
  {
    name: "lastIndexOf",
    description: "Gives the last position of a substring at or before `from`, or -1.",
    parameters: SEARCH_PARAMETERS,
    returns: "long",
    call([text, part, from]) {
      const latest = positionIn(text as string, from, Infinity);
      let last = -1;
      findText(text as string, part as string, 0, (index) => {
        if (index <= latest) last = index;
        return index >= latest;
      });
      return BigInt(last);
    },
  },
  {
    name: "punctuation",
    description:
      "Gives the first `count` punctuation characters, by default 32. With `withSpace`, spaces count too, and appear as `_`.",
    parameters: [TEXT, optional("count", "long"), optional("withSpace", "boolean")],
    returns: "string",
    call: ([text, count = 32n, withSpace]) =>
      (text as string)
        .replace(/[^ -/:-@[-`{-~]+/g, "")
        .replaceAll(" ", withSpace ? "_" : "")
        .slice(0, Math.max(0, Number(count))),
  },
  {
    name: "levenshteinDistance",
    description: "Counts the characters that must be added, removed or replaced to turn one string into the other.",
    parameters: [required("firstExpression", "string"), required("secondExpression", "string")],
    returns: "long",
    call: ([first, second]) => editDistance(first as string, second as string),
  },
  {
    name: "splitString",
    description: "Splits a string at each occurrence of a literal separator. An empty separator gives the characters.",
    parameters: [TEXT, required("pattern", "string")],
    returns: "array",
    call: ([text, separator]) => splitText(text as string, separator as string),
  },
  {
    name: "replaceString",
    description: "Replaces each occurrence of a substring, from left to right.",
    parameters: [TEXT, required("substring", "string"), required("replacement", "string")],
    returns: "string",
    call: ([text, part, replacement], context) =>
      part === ""
        ? (text as string)
        : joinValues(splitText(text as string, part as string), replacement as string, context),
  },
];
