/**
 * Translates a condition into a filter of the store. A condition can be true, false or null, but a filter only matches
 * or does not. So the translation asks for one outcome at a time. `a != 1` is true, and `a == 1` is false, for:
 *
 *   a exists, and a is not in [null, 1]
 *
 * Whatever has no exact translation gives undefined, and stays in memory.
 */

import type { ComparisonOperator, FieldTest, Filter } from "../../query/filter.js";
import { bindArguments } from "../check/arguments.js";
import { FieldSet } from "../check/field-set.js";
import { findScalarFunction } from "../check/signatures.js";
import { compileExpression } from "../expressions/compile.js";
import { type CompiledExpression, type QueryContext, Scope } from "../expressions/scope.js";
import type { Expression, ExpressionOf, OrderOperator } from "../syntax/tree.js";
import { earlierOf, laterOf } from "../values/time.js";
import { isArray, Timeframe, Timestamp, type Value } from "../values/value.js";
import { HIDDEN_SYSTEM_FIELDS, hasConvertedFields, isStorableText, isStoredAsIs } from "./rows.js";
import { partTest, phraseTest, termTest, valueTest } from "./text-tests.js";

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

  compile(node: Expression): CompiledExpression {
    return compileExpression(node, new Scope(this.query, new FieldSet(true)));
  }

  constantOf(node: Expression | undefined): Value | undefined {
    return node && this.compile(node).constant;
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
    if (node.kind === "literal") {
      const holdsTerm = hasConvertedFields(this.table) ? undefined : this.termInAnyField(node);
      return holdsTerm && (outcome ? holdsTerm : notFilter(holdsTerm));
    }
    if (node.kind !== "binary") return undefined;
    if (node.operator === "~") {
      const [subject, term] = [this.storedField(node.left), this.constantOf(node.right)];
      return subject !== undefined && typeof term === "string"
        ? valueOutcome(subject, termTest(term), outcome)
        : undefined;
    }
    if (node.operator !== "and" && node.operator !== "or") return this.#comparison(node, outcome);
    const [left, right] = [this.translate(node.left, outcome), this.translate(node.right, outcome)];
    return left && right && combined((node.operator === "and") === outcome ? "and" : "or", [left, right]);
  }

  /**
   * For a term of `search`, returns a filter that matches the records that hold it. It can also match others, in a table
   * whose fields change their type when they are read.
   */
  termInAnyField(node: Expression): Filter | undefined {
    const found = node.kind === "literal" && typeof node.value === "string" ? termTest(node.value) : undefined;
    return found && { kind: "anyField", test: found, except: ["timestamp", ...HIDDEN_SYSTEM_FIELDS] };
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
    if (name !== "in" && !TEXT_TESTS.includes(name)) return undefined;
    const takesList = name === "in" || name === "matchesValue";
    const values = operands
      .map((operand) => this.constantOf(operand))
      .flatMap((value): readonly (Value | undefined)[] => (isArray(value) && takesList ? value : [value]));
    if (!values.every((value): value is string => typeof value === "string" && isStorableText(value))) return undefined;
    const [[caseOption] = [], ...otherOptions] = options;
    const caseSensitive = caseOption ? this.constantOf(caseOption) : !name.startsWith("matches");
    if (typeof caseSensitive !== "boolean" || otherOptions.flat().length > 0 || values.length === 0) return undefined;
    const [text = ""] = values;
    // Like `in`, the store's `matches` also looks at the elements of an array. A pattern of one part has no wildcard.
    if (name === "in")
      return valueOutcome(field, { kind: "matches", patterns: values.map((value) => [value]) }, outcome);
    if (name === "matchesPhrase") return valueOutcome(field, phraseTest(text, caseSensitive), outcome);
    if (name === "matchesValue") {
      const patterns = values.map((value) => value.split(/\*+/));
      return valueOutcome(field, caseSensitive ? { kind: "matches", patterns } : valueTest(values), outcome);
    }
    const isString = test(field, { kind: "startsWith", text: "" });
    let matches: Filter | undefined;
    if (!caseSensitive) {
      const inAnyCase = partTest(name, text);
      matches = inAnyCase && test(field, inAnyCase);
    } else if (name === "endsWith")
      matches = allOf([isString, test(field, { kind: "matches", patterns: [["", text]] })]);
    else matches = test(field, { kind: name as "contains" | "startsWith", text });
    return matches && (outcome ? matches : allOf([isString, notFilter(matches)]));
  }
}

/** For a test that is null without a value, and true or false for a value of any type. */
function valueOutcome(field: string, fieldTest: FieldTest | undefined, outcome: boolean): Filter | undefined {
  const matches = fieldTest && test(field, fieldTest);
  return matches && (outcome ? matches : allOf([hasValueOtherThan(field, []), notFilter(matches)]));
}

/** The databases take long to compile a regular expression, and PostgreSQL keeps only 32 of them compiled. */
const NODES_PER_REGEX = 50;

/** Measures a filter for the limit `filterNodes`. */
export function countNodes(filter: Filter): number {
  if (filter.kind === "not") return 1 + countNodes(filter.part);
  if (filter.kind === "field" || filter.kind === "anyField") return filter.test.kind === "regex" ? NODES_PER_REGEX : 1;
  return filter.parts.reduce((sum, part) => sum + countNodes(part), 1);
}
