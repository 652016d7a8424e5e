/**
 * Compiles a DPL pattern to a chain of steps, from its last element to its first. For example, `LD 'port ' INT:port`
 * becomes a wildcard step, which calls a step for the literal, which calls a step for the number.
 */
import { notSupported, withSpan } from "../errors.js";
import { textOf } from "../functions/conversion.js";
import type { FunctionContext } from "../functions/definition.js";
import { BoundedArray } from "../functions/room.js";
import type { RecordValue, TypeName, Value } from "../values/value.js";
import { PatternInput, type Token, valueToken } from "./input.js";
import { isJsonMatcher, jsonMembers, jsonToken } from "./json-matchers.js";
import type { CompiledPattern } from "./pattern.js";
import { type Capture, rememberingFailures, type Step, tokenStep, wildcardStep } from "./steps.js";
import { DEFAULT_MAX_REPEATS, type Element, invalidPattern, type MatcherElement, parsePattern } from "./syntax.js";
import { allowOptions, CHARACTER_CLASSES, characterToken, namedToken, runToken } from "./tokens.js";

const WILDCARDS = ["LD", "LDATA", "DATA"];
const DEFAULT_REPEATS = { min: 1, max: DEFAULT_MAX_REPEATS };
const DEFAULT_PAIRS = { min: 1, max: 128 };

/** A pattern, or a part of one that is matched on its own, such as the body of `KVP`. */
export class Program {
  readonly fields: { name: string; type?: TypeName }[] = [];
  /** One value for each field, from the last match. */
  readonly values: Value[] = [];
  /** The number of elements, including nested ones. */
  size = 0;
  readonly #first: Step;
  #end = 0;

  constructor(
    readonly input: PatternInput,
    readonly context: FunctionContext,
    alternatives: Element[][],
  ) {
    const finish = (position: number): boolean => {
      this.#end = position;
      return true;
    };
    this.#declareFields(alternatives);
    this.#first = this.#alternatives(alternatives, { matches: finish, isLast: true });
  }

  /** Returns where the match that begins at `start` ends, or -1. */
  scan(start: number): number {
    for (let index = 0; index < this.fields.length; index++) this.values[index] = null;
    return this.#first.matches(start) ? this.#end : -1;
  }

  /** The value of the only field, or a record if there are several. */
  result(): Value {
    if (this.fields.length === 1) return this.values[0] ?? null;
    return new Map(this.fields.map(({ name }, index) => [name, this.values[index] ?? null]));
  }

  #declareFields(alternatives: Element[][]): void {
    for (const element of alternatives.flat()) {
      this.size++;
      if (element.kind === "group") this.#declareFields(element.alternatives);
      const isFlat = element.kind === "matcher" && element.options.get("flat") === "true";
      for (const { field } of isFlat ? [...jsonMembers(element), element] : [element])
        if (field !== undefined && this.#indexOf(field) < 0) this.fields.push({ name: field });
    }
  }

  #indexOf(field: string): number {
    return this.fields.findIndex(({ name }) => name === field);
  }

  #capture({ field }: Element, { type, value }: Omit<Token, "scan"> = { type: "string" }): Capture | undefined {
    if (field === undefined) return undefined;
    const index = this.#indexOf(field);
    const declared = this.fields[index] as { type?: TypeName };
    // Alternatives may export one field with different types.
    declared.type = "type" in declared && declared.type !== type ? undefined : type;
    return (start, end) => {
      this.values[index] = value ? value(start, end) : this.input.text.slice(start, end);
    };
  }

  #alternatives(alternatives: Element[][], next: Step): Step {
    const join = alternatives.length > 1 ? rememberingFailures(this.input, next) : next;
    const steps = alternatives.map((sequence) =>
      sequence.reduceRight((rest, element) => withSpan(element.span, () => this.#element(element, rest)), join),
    );
    return steps.length === 1
      ? (steps[0] as Step)
      : { matches: (position) => steps.some((step) => step.matches(position)) };
  }

  #element(element: Element, next: Step): Step {
    const { input } = this;
    if (element.look) return tokenStep(input, this.#lookAround(element), next);
    if (
      element.kind === "matcher" &&
      element.members &&
      !isJsonMatcher(element.name) &&
      !["KVP", "ARRAY"].includes(element.name)
    )
      throw notSupported("matcher", `${element.name}{…}`, element.span);
    if (element.kind === "matcher" && WILDCARDS.includes(element.name)) return this.#wildcard(element, next);
    const mayBeEmpty = element.repeats?.min === 0 && !takesQuantifier(element);
    if (!element.isOptional && !mayBeEmpty) return this.#required(element, next);
    const join = rememberingFailures(input, next);
    const present = this.#required(element, join);
    return { matches: (position) => present.matches(position) || join.matches(position), isLast: next.isLast };
  }

  #wildcard(element: MatcherElement, next: Step): Step {
    const { input } = this;
    allowOptions(element);
    const line = element.name === "DATA" ? undefined : runToken(input, "[^\\n]", { min: 0, max: Infinity });
    const { min, max } = element.repeats ?? DEFAULT_REPEATS;
    const value = (start: number, end: number): Value =>
      element.isOptional && start === end ? null : input.text.slice(start, end);
    return wildcardStep(
      input,
      line,
      { min: element.isOptional && min === 1 ? 0 : min, max },
      next,
      this.#capture(element, { type: "string", value }),
    );
  }

  #required(element: Element, next: Step): Step {
    if (element.kind === "group" && !element.repeats) return this.#group(element, next);
    const token = this.#token(element);
    const capture = this.#capture(element, token);
    if (element.kind === "literal" && !element.repeats)
      return { ...tokenStep(this.input, token, next, capture), literal: element.text };
    if (element.kind !== "matcher" || element.options.get("flat") !== "true")
      return tokenStep(this.input, token, next, capture);
    const members = jsonMembers(element).map(({ field }) => ({ field, index: this.#indexOf(field) }));
    return tokenStep(this.input, token, next, (start, end) => {
      const record = token.value?.(start, end) as RecordValue;
      for (const { field, index } of members) this.values[index] = record.get(field) ?? null;
      capture?.(start, end);
    });
  }

  #group(element: Element & { kind: "group" }, next: Step): Step {
    const capture = this.#capture(element);
    if (!capture) return this.#alternatives(element.alternatives, next);
    let end = 0;
    const close = (position: number): boolean => {
      end = position;
      return next.matches(position);
    };
    const open = this.#alternatives(element.alternatives, { ...next, matches: close });
    return {
      literal: open.literal,
      matches(start) {
        if (!open.matches(start)) return false;
        capture(start, end);
        return true;
      },
    };
  }

  #token(element: Element): Token {
    const { input, context } = this;
    if (element.kind === "characters") return characterToken(input, element);
    if (element.kind === "literal" && !element.repeats) {
      const { text } = element;
      const cost = text.length >> 5;
      const scan = (start: number): number => {
        input.spend(cost);
        return input.text.startsWith(text, start) ? start + text.length : -1;
      };
      return { type: "string", scan };
    }
    if (element.kind !== "matcher") {
      const body = this.#unexported(element, { ...element, repeats: undefined, isOptional: false, field: undefined });
      return { type: "string", scan: (start) => repeat(body, start, element.repeats ?? DEFAULT_REPEATS) };
    }
    if (element.name === "KVP" || element.name === "ARRAY") return this.#collection(element);
    const { repeats } = element;
    if (repeats && !takesQuantifier(element) && (repeats.min > 1 || ![1, DEFAULT_MAX_REPEATS].includes(repeats.max)))
      throw invalidPattern(`\`${element.name}\` cannot be repeated. Put it in \`ARRAY{…}\`.`, element.span);
    return isJsonMatcher(element.name) ? jsonToken(input, element, context) : namedToken(input, element, context);
  }

  #nested(alternatives: Element[][]): Program {
    const program = new Program(this.input, this.context, alternatives);
    this.size += program.size;
    return program;
  }

  #unexported({ span }: Element, body: Element): Program {
    const program = this.#nested([[body]]);
    if (program.fields.length > 0)
      throw invalidPattern("A repeated group or a look-around cannot export fields. To repeat, use `ARRAY{…}`.", span);
    return program;
  }

  #lookAround(element: Element): Token {
    const body = this.#unexported(element, { ...element, look: undefined });
    const { isBehind, isNegated } = element.look ?? {};
    if (!isBehind) return { scan: (start) => (body.scan(start) >= 0 !== isNegated ? start : -1) };
    if ((element.kind !== "literal" && element.kind !== "characters") || element.repeats || element.isOptional)
      throw invalidPattern("Pail can only look behind for a literal or for one character.", element.span);
    const length = element.kind === "literal" ? element.text.length : 1;
    return { scan: (start) => ((start >= length && body.scan(start - length) >= 0) !== isNegated ? start : -1) };
  }

  /** `KVP{…}` and `ARRAY{…}`, which match their body as often as they can. */
  #collection(element: MatcherElement): Token {
    const { name, members, repeats = name === "KVP" ? DEFAULT_PAIRS : DEFAULT_REPEATS, span } = element;
    allowOptions(element);
    if (members?.length !== 1) throw invalidPattern(`\`${name}\` needs one sequence of matchers in braces.`, span);
    const body = this.#nested(members);
    const key = body.#indexOf("key");
    const valueIndexes = body.fields.flatMap((field, index) => (field.name.startsWith("value") ? [index] : []));
    if (name === "KVP" && (key < 0 || valueIndexes.length === 0))
      throw invalidPattern("`KVP` must export the fields `key` and `value`.", span);
    const pair = (): Value => [
      textOf(body.values[key] ?? null, this.context),
      valueIndexes.map((index) => body.values[index]).find((value) => value !== null) ?? null,
    ];
    return valueToken(name === "KVP" ? "record" : "array", (start) => {
      const items = new BoundedArray(this.context);
      const end = repeat(body, start, repeats, () => items.push(name === "KVP" ? pair() : body.result()));
      return end < 0
        ? undefined
        : { end, value: name === "KVP" ? new Map(items.values as [string, Value][]) : items.values };
    });
  }
}

/** Whether a quantifier counts this element's characters or repeats. On other elements, `*` only means optional. */
function takesQuantifier(element: Element): boolean {
  return (
    element.kind !== "matcher" ||
    element.name in CHARACTER_CLASSES ||
    ["KVP", "ARRAY", "EOL", "LF"].includes(element.name)
  );
}

/** Matches the body as often as it can, and returns the end, or -1 if that was too seldom. */
function repeat(
  body: Program,
  start: number,
  { min, max }: { min: number; max: number },
  onMatch?: () => void,
): number {
  let [position, count] = [start, 0];
  for (; count < max; count++) {
    const end = body.scan(position);
    if (end <= position) break;
    onMatch?.();
    position = end;
  }
  return count < min ? -1 : position;
}

export function compileProgram(pattern: string, context: FunctionContext): Program {
  return new Program(new PatternInput(), context, parsePattern(pattern));
}

/** Compiles a DPL pattern. The span of a DqlError from here counts from the start of the pattern. */
export function compilePattern(pattern: string, context: FunctionContext): CompiledPattern {
  const program = compileProgram(pattern, context);
  return {
    fields: program.fields,
    match(text) {
      program.input.start(text, program.size);
      return program.scan(0) < 0 ? null : program.values;
    },
  };
}
