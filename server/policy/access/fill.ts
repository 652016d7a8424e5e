import { badInput, quoted } from "../../core/errors.js";
import { VALUE_FORMS } from "../catalog/values.js";
import type { Condition, Operator, Value, ValuePart } from "../syntax/ast.js";
import type { Check, Pattern, Subject, Test } from "./grant.js";

export type Parameters = Readonly<Record<string, string | readonly string[]>>;

/** A piece of a filled value. What comes from `${global:…}` is literal: a star in a user's name is no wildcard. */
interface Piece {
  text: string;
  literal: boolean;
}

const LIST_OPERATORS: ReadonlySet<Operator> = new Set(["IN", "NOT IN", "MATCH"]);

/** Fills a condition's placeholders. It works on parsed values, so no value can add a statement. */
export function fill(condition: Condition, parameters: Parameters, subject: Subject): Check {
  const attribute = condition.attribute.text;
  const operator = condition.operator?.kind;
  if (!operator || condition.values.length === 0) throw badInput(`The condition on ${attribute} is incomplete.`);
  const values = condition.values
    .flatMap((value) => expandValue(value, LIST_OPERATORS.has(operator), parameters, subject))
    .map((pieces) => (attribute === "storage:bucket-name" ? normalizeSystemBucketName(pieces) : pieces));
  const form = VALUE_FORMS.get(attribute);
  const malformed = form && values.map(joinPieces).find((text) => !form.accepts(text));
  if (form && malformed !== undefined)
    throw badInput(`${attribute} must be ${form.expected}, not ${quoted(malformed)}.`);
  return { attribute, test: toTest(operator, values) };
}

export function parametersOf(conditions: readonly Condition[]): string[] {
  const parts = conditions.flatMap((condition) => condition.values.flatMap((value) => value.parts));
  return [...new Set(parts.flatMap((part) => (part.kind === "parameter" ? [part.name] : [])))];
}

function expandValue(value: Value, inList: boolean, parameters: Parameters, subject: Subject): Piece[][] {
  const whole = inList && value.parts.length === 1 ? value.parts[0] : undefined;
  if (whole?.kind === "global" && whole.name === "userGroup")
    return subject.groups.map((text) => [{ text, literal: true }]);
  if (whole?.kind !== "parameter") return [value.parts.map((part) => fillPart(part, parameters, subject))];
  const given = requireParameter(whole.name, parameters);
  const items = typeof given === "string" ? given.split(",").map((item) => item.trim()) : given;
  if (items.includes("")) throw badInput(`The parameter ${quoted(whole.name)} has an empty element.`);
  return items.map((text) => [{ text, literal: false }]);
}

function fillPart(part: ValuePart, parameters: Parameters, subject: Subject): Piece {
  switch (part.kind) {
    case "text":
      return { text: part.text, literal: false };
    case "parameter": {
      const given = requireParameter(part.name, parameters);
      if (typeof given === "string") return { text: given, literal: false };
      throw badInput(
        `The parameter ${quoted(part.name)} is a list, but stands where one string must. A list fits only as a whole element of IN or MATCH.`,
      );
    }
    case "global":
      if (part.name === "userId") return { text: subject.name, literal: true };
      if (part.name === "levelId") return { text: subject.environmentId, literal: true };
      throw badInput(`\${global:${part.name}} cannot be filled here.`);
    case "unknown":
      throw badInput("A value has a part that only a template engine can fill.");
  }
}

function requireParameter(name: string, parameters: Parameters): string | readonly string[] {
  const given = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
  if (given === undefined) throw badInput(`The parameter ${quoted(name)} is missing.`);
  // As a prefix, an empty value would grant everything.
  if (given.length === 0) throw badInput(`The parameter ${quoted(name)} is empty.`);
  return given;
}

function normalizeSystemBucketName(pieces: Piece[]): Piece[] {
  if (pieces[0]?.literal || !joinPieces(pieces).startsWith("dt.")) return pieces;
  return pieces.map((piece) => (piece.literal ? piece : { ...piece, text: piece.text.replaceAll(".", "_") }));
}

function joinPieces(pieces: readonly Piece[]): string {
  return pieces.map((piece) => piece.text).join("");
}

function toPattern(pieces: readonly Piece[]): Pattern {
  const runs = [""];
  for (const { text, literal } of pieces) {
    const [head = "", ...rest] = literal ? [text] : text.split("*");
    runs[runs.length - 1] += head;
    for (const run of rest) runs.push(run);
  }
  // `a**b` is `a*b`.
  return runs.filter((run, index) => run !== "" || index === 0 || index === runs.length - 1);
}

function toTest(operator: Operator, values: readonly Piece[][]): Test {
  const first = joinPieces(values[0] ?? []);
  switch (operator) {
    case "=":
    case "IN":
      return { kind: "in", values: values.map(joinPieces), negated: false };
    case "!=":
    case "NOT IN":
      return { kind: "in", values: values.map(joinPieces), negated: true };
    case "STARTSWITH":
    case "NOT STARTSWITH":
      return { kind: "prefix", prefix: first, negated: operator === "NOT STARTSWITH" };
    case "MATCH":
      return { kind: "match", patterns: values.map(toPattern) };
    case "<":
      return { kind: "before", value: first };
    case ">":
      return { kind: "after", value: first };
  }
}
