/** Reads the options that several commands share. */
import { quoted } from "../../core/errors.js";
import { invalidParameter, type Options, plainValue, withoutBraces } from "../check/arguments.js";
import { DqlError } from "../errors.js";
import { DEFAULT_TIMEFRAME_LENGTH } from "../execution.js";
import { constantOf } from "../expressions/compile.js";
import { calendarDistance } from "../expressions/operators.js";
import type { Scope } from "../expressions/scope.js";
import type { Argument, Expression } from "../syntax/tree.js";
import { Duration, isArray, Timeframe, Timestamp } from "../values/value.js";

export function booleanOption(options: Options, name: string, scope: Scope): boolean {
  const node = options.value(name);
  return node !== undefined && constantOf(node, scope, `\`${name}\``, ["boolean"]) === true;
}

export function stringOption(options: Options, name: string, scope: Scope): string | undefined {
  const node = options.value(name);
  return node && (constantOf(node, scope, `\`${name}\``, ["string"]) as string);
}

export function durationOption(options: Options, name: string, scope: Scope): bigint | undefined {
  const node = options.value(name);
  return node && (constantOf(node, scope, `\`${name}\``, ["duration"]) as Duration).nanos;
}

export function integerOf(node: Expression, scope: Scope, what: string, min: number, max = Infinity): number {
  const value = Number(constantOf(node, scope, what, ["long"]));
  if (value < min || value > max)
    throw invalidParameter(
      `${what} must be ${max === Infinity ? `at least ${min}` : `from ${min} to ${max}`}.`,
      node.span,
    );
  return value;
}

export function integerOption(
  options: Options,
  name: string,
  scope: Scope,
  min: number,
  max?: number,
): number | undefined {
  const node = options.value(name);
  return node && integerOf(node, scope, `\`${name}\``, min, max);
}

/** Reads an option whose value is one of a few bare words. */
export function keywordOption<const T extends string>(
  options: Options,
  name: string,
  keywords: readonly T[],
): T | undefined {
  const written = options.value(name);
  if (!written) return undefined;
  const node = withoutBraces(written);
  const word = node.kind === "field" ? node.name : node.kind === "literal" ? String(node.value) : "";
  const keyword = keywords.find((candidate) => candidate.toLowerCase() === word.toLowerCase());
  if (!keyword) throw invalidParameter(`\`${name}\` must be one of ${keywords.join(", ")}.`, node.span);
  return keyword;
}

export function bucketsOption(options: Options, scope: Scope): string[] | undefined {
  if (!options.get("bucket")) return undefined;
  return options.items("bucket").flatMap((item: Argument) => {
    const value = constantOf(plainValue(item), scope, "A bucket", ["string", "array"]);
    const names = isArray(value) ? value : [value];
    if (!names.every((name) => typeof name === "string"))
      throw invalidParameter("A bucket is named by a string.", item.span);
    return names;
  });
}

export const TIMEFRAME_OPTIONS = ["from", "to", "timeframe"] as const;

/** Returns the timeframe that `from`, `to` and `timeframe` give, or undefined if there is none of them. */
export function timeframeOption(options: Options, scope: Scope, inherited?: Timeframe): Timeframe | undefined {
  const [from, to, whole] = TIMEFRAME_OPTIONS.map((name) => options.value(name));
  if (!from && !to && !whole) return undefined;
  const { now, timeZone } = scope.execution;
  const invalid = (message: string, node = whole ?? from ?? to): DqlError =>
    new DqlError("INVALID_TIMEFRAME", message, node?.span);
  const parse = (text: string, node: Expression): bigint => {
    const nanos = timeZone.parse(text.trim());
    if (nanos === null) throw invalid(`${quoted(text)} is not a time in the form 2026-01-31T12:00:00Z.`, node);
    return nanos;
  };
  const instantOf = (node: Expression): bigint => {
    const distance = calendarDistance(node);
    const moved = distance && timeZone.add(now, distance.count, distance.unit);
    if (typeof moved === "bigint") return moved;
    const value = constantOf(node, scope, "A time", ["timestamp", "duration", "string"]);
    return value instanceof Duration
      ? now + value.nanos
      : value instanceof Timestamp
        ? value.nanos
        : parse(value as string, node);
  };
  let timeframe: Timeframe;
  if (whole) {
    if (from || to) throw invalid("Give either `timeframe`, or `from` and `to`.");
    const value = constantOf(whole, scope, "`timeframe`", ["timeframe", "string"]);
    const [start = "", end, extra] = typeof value === "string" ? value.split("/") : [];
    if (value instanceof Timeframe) timeframe = value;
    else if (end === undefined || extra !== undefined) throw invalid("A timeframe is two times with `/` between them.");
    else timeframe = new Timeframe(parse(start, whole), parse(end, whole));
  } else {
    const end = to ? instantOf(to) : (inherited?.end ?? now);
    timeframe = new Timeframe(from ? instantOf(from) : (inherited?.start ?? end - DEFAULT_TIMEFRAME_LENGTH), end);
  }
  if (timeframe.start > timeframe.end) {
    const hint = from?.kind === "duration" ? " A time in the past has a minus sign, as in `from: -1h`." : "";
    throw invalid(`The timeframe ends before it starts.${hint}`);
  }
  if ([timeframe.start, timeframe.end].some((nanos) => BigInt.asIntN(64, nanos) !== nanos))
    throw invalid("The timeframe must lie between the years 1678 and 2262.");
  return timeframe;
}
