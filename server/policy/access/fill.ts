/**
 * Turns a parsed condition into a Check, by filling in its `${bindParam:…}` and `${global:…}` placeholders.
 *
 * For example, with the parameter `teams` set to "a, b*", the condition `storage:host.name MATCH
 * ("${bindParam:teams}")` becomes a test with the two patterns `a` and `b*`.
 */

import { badInput, quoted } from "../../core/errors.js";
import { ENTITY_VIEW_PREFIX, isUpperSnakeType } from "../catalog/entity-types.js";
import { VALUE_FORMATS } from "../catalog/values.js";
import type { Condition, ConditionValue, Operator, ValuePart } from "../syntax/ast.js";
import type { Check, Pattern, Subject, ValueTest } from "./grant.js";

/** The values that a binding gives to the `${bindParam:…}` placeholders, by name. */
export type BindingParameters = Readonly<Record<string, string | readonly string[]>>;

/** A piece of a filled value. Text from `${global:…}` is literal, so that a star in a user's name is not a wildcard. */
interface Piece {
  text: string;
  literal: boolean;
}

const LIST_OPERATORS: ReadonlySet<Operator> = new Set(["IN", "NOT IN", "MATCH"]);

/** Placeholders are filled after parsing, so a parameter's value can never inject a statement or a condition. */
export function fillCondition(condition: Condition, parameters: BindingParameters, subject: Subject): Check {
  const attribute = condition.attribute.text;
  const operator = condition.operator?.kind;
  if (!operator || condition.values.length === 0) throw badInput(`The condition on ${attribute} is incomplete.`);
  const values = condition.values
    .flatMap((value) => expandValue(value, LIST_OPERATORS.has(operator), parameters, subject))
    .map((pieces) => (attribute === "storage:bucket-name" ? normalizeSystemBucketName(pieces) : pieces))
    .map((pieces) => (attribute === "storage:entity.type" ? normalizeEntityType(pieces) : pieces));
  const format = VALUE_FORMATS.get(attribute);
  const malformed = format && values.map(joinPieces).find((text) => !format.accepts(text));
  if (format && malformed !== undefined)
    throw badInput(`${attribute} must be ${format.expected}, not ${quoted(malformed)}.`);
  return { attribute, test: toTest(operator, values) };
}

export function parameterNamesIn(conditions: readonly Condition[]): string[] {
  const parts = conditions.flatMap((condition) => condition.values.flatMap((value) => value.parts));
  return [...new Set(parts.flatMap((part) => (part.kind === "parameter" ? [part.name] : [])))];
}

/**
 * Fills one value, and returns the values that it stands for. A placeholder that is a whole element of a list can stand
 * for several: the user's groups, or the items of a list or of a comma-separated string.
 */
function expandValue(
  value: ConditionValue,
  inList: boolean,
  parameters: BindingParameters,
  subject: Subject,
): Piece[][] {
  const solePart = inList && value.parts.length === 1 ? value.parts[0] : undefined;
  if (solePart?.kind === "global" && solePart.name === "userGroup")
    return subject.groups.map((text) => [{ text, literal: true }]);
  if (solePart?.kind !== "parameter") return [value.parts.map((part) => fillPart(part, parameters, subject))];
  const given = requireParameter(solePart.name, parameters);
  const items = typeof given === "string" ? given.split(",").map((item) => item.trim()) : given;
  if (items.includes("")) throw badInput(`The parameter ${quoted(solePart.name)} has an empty element.`);
  return items.map((text) => [{ text, literal: false }]);
}

function fillPart(part: ValuePart, parameters: BindingParameters, subject: Subject): Piece {
  switch (part.kind) {
    case "text":
      return { text: part.text, literal: false };
    case "parameter": {
      const given = requireParameter(part.name, parameters);
      if (typeof given === "string") return { text: given, literal: false };
      throw badInput(
        `The parameter ${quoted(part.name)} is a list, but it is used where a single string is needed. Give it a string, or use it as a whole element of IN or MATCH.`,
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

function requireParameter(name: string, parameters: BindingParameters): string | readonly string[] {
  const given = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
  if (given === undefined) throw badInput(`The parameter ${quoted(name)} is missing.`);
  // An empty value is refused because, as the prefix of STARTSWITH, it would grant everything.
  if (given.length === 0) throw badInput(`The parameter ${quoted(name)} is empty.`);
  return given;
}

/** Rewrites the older spelling of a system bucket's name, such as `dt.system.events`, to `dt_system_events`. */
function normalizeSystemBucketName(pieces: Piece[]): Piece[] {
  if (pieces[0]?.literal || !joinPieces(pieces).startsWith("dt.")) return pieces;
  return pieces.map((piece) => (piece.literal ? piece : { ...piece, text: piece.text.replaceAll(".", "_") }));
}

/** Rewrites an entity type in upper snake case, such as `HOST`, to the name of its view, `dt.entity.host`. */
function normalizeEntityType(pieces: Piece[]): Piece[] {
  const [first] = pieces;
  if (!first || first.literal || !isUpperSnakeType(first.text.split("*")[0] ?? "")) return pieces;
  const inLowerCase = pieces.map((piece) => (piece.literal ? piece : { ...piece, text: piece.text.toLowerCase() }));
  return [{ text: ENTITY_VIEW_PREFIX, literal: true }, ...inLowerCase];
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
  // Drop the empty runs between adjacent stars, since `a**b` means the same as `a*b`.
  return runs.filter((run, index) => run !== "" || index === 0 || index === runs.length - 1);
}

function toTest(operator: Operator, values: readonly Piece[][]): ValueTest {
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
