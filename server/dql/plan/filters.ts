/**
 * Translates a condition into a filter of the store. A condition can be true, false or null, but a filter only matches
 * or does not. So the translation asks for one outcome at a time. `a != 1` is true, and `a == 1` is false, for:
 *
 *   a exists, and a is not in [null, 1]
 *
 * Whatever has no exact translation gives undefined, and stays in memory.
 */

import { BUCKET_FIELD, type ComparisonOperator, type FieldTest, type Filter } from "../../query/filter.js";
import { bindArguments } from "../check/arguments.js";
import { FieldSet } from "../check/field-set.js";
import { findScalarFunction } from "../check/signatures.js";
import { compileExpression } from "../expressions/compile.js";
import { type QueryContext, Scope } from "../expressions/scope.js";
import type { Expression, ExpressionOf, OrderOperator } from "../syntax/tree.js";
import { earlierOf, laterOf } from "../values/time.js";
import { isArray, Timeframe, Timestamp, type Value } from "../values/value.js";
import { isStorableText, isStoredAsIs } from "./rows.js";

const STORE_OPERATORS: Readonly<Record<OrderOperator, ComparisonOperator>> = {
  "<": "lt",
  "<=": "lte",
  ">": "gt",
  ">=": "gte",
};
/** The operator that means the same with its operands swapped, and the one that gives the opposite result. */
const MIRRORED: Readonly<Record<OrderOperator, OrderOperator>> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const NEGATED: Readonly<Record<OrderOperator, OrderOperator>> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<" };

const TEXT_TESTS = ["matchesPhrase", "matchesValue", "contains", "startsWith", "endsWith"];

const test = (field: string, fieldTest: FieldTest): Filter => ({ kind: "field", field, test: fieldTest });
export const notFilter = (part: Filter): Filter => ({ kind: "not", part });
export const allOf = (parts: readonly Filter[]): Filter => combined("and", parts);

function combined(kind: "and" | "or", parts: readonly Filter[]): Filter {
  const flat = parts.flatMap((part) => (part.kind === kind ? part.parts : [part]));
  return flat.length === 1 && flat[0] ? flat[0] : { kind, parts: flat };
}

/** Matches if the field has a value, and it is none of these. */
function hasValueOtherThan(field: string, values: readonly unknown[]): Filter {
  return allOf([test(field, { kind: "exists" }), notFilter(test(field, { kind: "in", values: [null, ...values] }))]);
}

/** The value as JSON, if the store compares it exactly as DQL does. */
function storable(value: Value | undefined): string | number | boolean | undefined {
  if (typeof value === "string") return isStorableText(value) ? value : undefined;
  if (typeof value === "bigint" || typeof value === "number")
    return Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER ? Number(value) : undefined;
  return typeof value === "boolean" ? value : undefined;
}

export class FilterTranslator {
  constructor(
    readonly table: string,
    readonly query: QueryContext,
  ) {}

  constantOf(node: Expression | undefined): Value | undefined {
    return node && compileExpression(node, new Scope(this.query, new FieldSet(true))).constant;
  }

  /** The name of the field, if the expression is one that the store can test. */
  storedField(node: Expression | undefined): string | undefined {
    return node?.kind === "field" && isStoredAsIs(this.table, node.name) ? node.name : undefined;
  }

  /** Returns a filter that matches exactly the records for which the condition has this outcome. */
  translate(node: Expression, outcome: boolean): Filter | undefined {
    const field = this.storedField(node);
    if (field !== undefined) return test(field, { kind: "in", values: [outcome] });
    if (node.kind === "unary") return node.operator === "not" ? this.translate(node.operand, !outcome) : undefined;
    if (node.kind === "call") return this.#call(node, outcome);
    if (node.kind !== "binary") return undefined;
    if (node.operator !== "and" && node.operator !== "or") return this.#comparison(node, outcome);
    const [left, right] = [this.translate(node.left, outcome), this.translate(node.right, outcome)];
    return left && right && combined((node.operator === "and") === outcome ? "and" : "or", [left, right]);
  }

  /**
   * For a test of text that ignores case, returns a text that every matching record contains. The store's search can
   * then skip most records, though the test itself still has to run in memory.
   */
  requiredText(node: Expression): string | undefined {
    const definition = node.kind === "call" ? findScalarFunction(node.name) : undefined;
    if (node.kind !== "call" || !definition || !TEXT_TESTS.includes(definition.name)) return undefined;
    const [[subject] = [], [operand, ...others] = [], ...options] = bindArguments(definition, node);
    const [field, text] = [this.storedField(subject), this.constantOf(operand)];
    if (field === undefined || field === BUCKET_FIELD || typeof text !== "string" || others.length > 0)
      return undefined;
    // An option that is no boolean picks another wildcard.
    if (options.flat().some((option) => typeof this.constantOf(option) !== "boolean")) return undefined;
    // Letters outside ASCII can fold to I, K and S, and the store does not fold them in the same way.
    return text.split(/[^ -~]|[*\\iks]/i).reduce((longest, part) => (part.length > longest.length ? part : longest));
  }

  /** If the condition compares `timestamp` with a constant, returns the part of the timeframe in which it is true. */
  narrow(node: Expression, { start, end }: Timeframe): Timeframe | undefined {
    const comparison = node.kind === "binary" ? this.#withFieldFirst(node) : undefined;
    if (comparison?.field.name !== "timestamp" || !(comparison.value instanceof Timestamp)) return undefined;
    const { operator, value } = comparison;
    const bound = operator === ">" || operator === "<=" ? value.nanos + 1n : value.nanos;
    if (operator === ">" || operator === ">=") return new Timeframe(laterOf(bound, start), end);
    return operator === "<" || operator === "<=" ? new Timeframe(start, earlierOf(bound, end)) : undefined;
  }

  #withFieldFirst({
    operator,
    left,
    right,
  }: ExpressionOf<"binary">):
    | { field: ExpressionOf<"field">; operator: OrderOperator | "==" | "!="; value?: Value }
    | undefined {
    if (operator !== "==" && operator !== "!=" && !Object.hasOwn(MIRRORED, operator)) return undefined;
    const comparison = operator as OrderOperator | "==" | "!=";
    if (left.kind === "field") return { field: left, operator: comparison, value: this.constantOf(right) };
    const mirrored = comparison === "==" || comparison === "!=" ? comparison : MIRRORED[comparison];
    return right.kind === "field" ? { field: right, operator: mirrored, value: this.constantOf(left) } : undefined;
  }

  #comparison(node: ExpressionOf<"binary">, outcome: boolean): Filter | undefined {
    const comparison = this.#withFieldFirst(node);
    const [field, value] = [this.storedField(comparison?.field), storable(comparison?.value)];
    if (!comparison || field === undefined || value === undefined) return undefined;
    const { operator } = comparison;
    if (operator === "==" || operator === "!=")
      return (operator === "==") === outcome
        ? test(field, { kind: "in", values: [value] })
        : hasValueOtherThan(field, [value]);
    return typeof value === "boolean"
      ? undefined
      : test(field, { kind: STORE_OPERATORS[outcome ? operator : NEGATED[operator]], value });
  }

  #call(call: ExpressionOf<"call">, outcome: boolean): Filter | undefined {
    const definition = findScalarFunction(call.name);
    if (!definition) return undefined;
    const { name } = definition;
    const [subjects = [], operands = [], ...options] = bindArguments(definition, call);
    const field = subjects.length === 1 ? this.storedField(subjects[0]) : undefined;
    if (field === undefined) return undefined;
    if (name === "isNull" || name === "isNotNull")
      return (name === "isNotNull") === outcome
        ? hasValueOtherThan(field, [])
        : notFilter(hasValueOtherThan(field, []));
    if (!["in", "contains", "startsWith", "endsWith"].includes(name)) return undefined;
    const values = operands
      .map((operand) => this.constantOf(operand))
      .flatMap((value): readonly (Value | undefined)[] => (isArray(value) && name === "in" ? value : [value]));
    if (!values.every((value): value is string => typeof value === "string" && isStorableText(value))) return undefined;
    // Like `in`, the store's `matches` also looks at the elements of an array. A pattern of one part has no wildcard.
    if (name === "in")
      return outcome && values.length > 0
        ? test(field, { kind: "matches", patterns: values.map((value) => [value]) })
        : undefined;
    if (options.flat().some((option) => this.constantOf(option) !== true)) return undefined;
    const [text = ""] = values;
    const isString = test(field, { kind: "startsWith", text: "" });
    const matches =
      name === "endsWith"
        ? allOf([isString, test(field, { kind: "matches", patterns: [["", text]] })])
        : test(field, { kind: name as "contains" | "startsWith", text });
    return outcome ? matches : allOf([isString, notFilter(matches)]);
  }
}

export function countNodes(filter: Filter): number {
  if (filter.kind === "field") return 1;
  return (
    1 +
    (filter.kind === "not" ? countNodes(filter.part) : filter.parts.reduce((sum, part) => sum + countNodes(part), 0))
  );
}
