/** Compiles the operators. A condition is true, false or null, and a value that is no boolean counts as null. */
import { invalidParameter } from "../check/arguments.js";
import { checkComparison, checkMembership } from "../check/comparison.js";
import { DqlError } from "../errors.js";
import { LIST_HINT } from "../syntax/hints.js";
import type { ArithmeticOperator, Expression, ExpressionOf, OrderOperator } from "../syntax/tree.js";
import { compare, equals, groupKey } from "../values/compare.js";
import { isCalendarUnit, NANOS_PER_UNIT, type TimeUnit } from "../values/time.js";
import { Duration, isArray, longOrNull, Timestamp, type Value } from "../values/value.js";
import { calculate, negate, resultTypes, shift } from "./arithmetic.js";
import { type CompileChild, constant, fold } from "./constants.js";
import { type CompiledExpression, type Evaluate, requireType, type Scope } from "./scope.js";
import { compileSearchTerm } from "./search-term.js";

export function compileDuration({ count, unit, span }: ExpressionOf<"duration">, scope: Scope): CompiledExpression {
  if (unit === "M" || unit === "q" || unit === "y")
    throw invalidParameter(
      `\`${count}${unit}\` has no fixed length, so it can only be added to a time or subtracted from one.`,
      span,
    );
  const nanos = longOrNull(count * NANOS_PER_UNIT[unit]);
  if (nanos === null) throw invalidParameter("This duration is too long.", span);
  if (isCalendarUnit(unit) && scope.execution.timeZone.name !== "UTC") {
    const message = `\`${count}${unit}\` is taken as ${nanos / NANOS_PER_UNIT.h} hours here, even where the clocks change.`;
    scope.execution.notify({ severity: "INFO", type: "CALENDAR_DURATION_CONVERTED", message, span });
  }
  return constant(new Duration(nanos));
}

/** Recognises a number of days, weeks, months, quarters or years, with or without a minus sign. */
export function calendarDistance(node: Expression): { count: bigint; unit: TimeUnit } | undefined {
  if (node.kind === "duration") return isCalendarUnit(node.unit) ? node : undefined;
  const distance = node.kind === "unary" && node.operator === "-" ? calendarDistance(node.operand) : undefined;
  return distance && { count: -distance.count, unit: distance.unit };
}

export function compileUnary(node: ExpressionOf<"unary">, compile: CompileChild): CompiledExpression {
  const operand = compile(node.operand);
  const { evaluate } = operand;
  if (node.operator === "-") {
    requireType(operand, ["long", "double", "duration"], "The operand of `-`", node.operand.span);
    return fold([operand], { type: operand.type, evaluate: (row) => negate(evaluate(row)) });
  }
  requireType(operand, ["boolean"], "The operand of `not`", node.operand.span);
  return fold([operand], { type: "boolean", evaluate: (row) => not(evaluate(row)) });
}

function not(value: Value): boolean | null {
  return typeof value === "boolean" ? !value : null;
}

export function compileAlignment(node: ExpressionOf<"align">, scope: Scope, compile: CompileChild): CompiledExpression {
  const { now, timeZone } = scope.execution;
  const align = (time: Value): Value =>
    shift(time, (nanos) => timeZone.startOf(nanos, node.unit, node.weekday, node.factor));
  const start = new Timestamp(now);
  if (!node.operand) return constant(align(start));
  const distance = calendarDistance(node.operand);
  if (distance) return constant(align(shift(start, (nanos) => timeZone.add(nanos, distance.count, distance.unit))));
  const operand = compile(node.operand);
  requireType(operand, ["timestamp", "duration", "timeframe"], "The operand of `@`", node.operand.span);
  return fold([operand], {
    evaluate(row) {
      const value = operand.evaluate(row);
      return align(value instanceof Duration ? calculate("+", start, value) : value);
    },
  });
}

const ORDER_TESTS: Readonly<Record<OrderOperator, (order: number) => boolean>> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

export function compileBinary(node: ExpressionOf<"binary">, scope: Scope, compile: CompileChild): CompiledExpression {
  const { operator } = node;
  const left = compile(node.left);
  if (operator === "in") return compileInSubquery(left, node.right, scope);
  if (operator === "+" || operator === "-" || operator === "*" || operator === "/" || operator === "%")
    return compileArithmetic(operator, left, node.right, scope, compile);
  const right = compile(node.right);
  const [first, second] = [left.evaluate, right.evaluate];
  const condition = (evaluate: Evaluate): CompiledExpression => fold([left, right], { type: "boolean", evaluate });
  if (operator === "==" || operator === "!=" || Object.hasOwn(ORDER_TESTS, operator))
    checkComparison(left, right, node.span, scope.execution);
  if (operator === "==") return condition((row) => equals(first(row), second(row)));
  if (operator === "!=") return condition((row) => not(equals(first(row), second(row))));
  if (operator === "~") {
    if (node.right.kind === "variable") return condition(() => null);
    if (typeof right.constant !== "string")
      throw invalidParameter("The right side of `~` must be a constant string.", node.right.span);
    const matches = compileSearchTerm(right.constant);
    return condition((row) => {
      const value = first(row);
      return value === null ? null : matches(value);
    });
  }
  if (operator !== "and" && operator !== "or" && operator !== "xor") {
    const test = ORDER_TESTS[operator];
    return condition((row) => {
      const order = compare(first(row), second(row));
      return order === null ? null : test(order);
    });
  }
  requireType(left, ["boolean"], `An operand of \`${operator}\``, node.left.span);
  requireType(right, ["boolean"], `An operand of \`${operator}\``, node.right.span);
  // One operand with this value decides the result, even if the other is null.
  const decisive = operator === "xor" ? undefined : operator === "or";
  return condition((row) => {
    const one = first(row);
    if (one === decisive) return one;
    const other = second(row);
    if (other === decisive) return other;
    if (typeof one !== "boolean" || typeof other !== "boolean") return null;
    return operator === "xor" ? one !== other : one;
  });
}

function compileArithmetic(
  operator: ArithmeticOperator,
  left: CompiledExpression,
  rightNode: Expression,
  scope: Scope,
  compile: CompileChild,
): CompiledExpression {
  const distance = operator === "+" || operator === "-" ? calendarDistance(rightNode) : undefined;
  if (distance && (left.type === undefined || left.type === "timestamp" || left.type === "timeframe")) {
    const { unit } = distance;
    const count = operator === "-" ? -distance.count : distance.count;
    const fixedLength = unit === "d" || unit === "w" ? new Duration(count * NANOS_PER_UNIT[unit]) : null;
    return fold([left], {
      type: left.type,
      evaluate(row) {
        const value = left.evaluate(row);
        if (value instanceof Duration) return calculate("+", value, fixedLength);
        return shift(value, (nanos) => scope.execution.timeZone.add(nanos, count, unit));
      },
    });
  }
  const right = compile(rightNode);
  const types = resultTypes(operator, left.type, right.type);
  if (types.length === 0) {
    const known = [left.type, right.type].filter((type) => type !== undefined);
    const hint =
      operator === "+" && known.includes("string")
        ? " To join strings, use `concat`."
        : known.includes("array")
          ? " To calculate with each element, write `[]` after the array."
          : "";
    throw new DqlError("DATATYPE_MISMATCH", `\`${operator}\` cannot be applied to ${known.join(" and ")}.${hint}`);
  }
  return fold([left, right], {
    type: types.length === 1 ? types[0] : undefined,
    evaluate: (row) => calculate(operator, left.evaluate(row), right.evaluate(row)),
  });
}

/** `value in [subquery]` looks among the values of the subquery's only field. */
function compileInSubquery(left: CompiledExpression, right: Expression, scope: Scope): CompiledExpression {
  if (right.kind !== "subquery") throw invalidParameter(LIST_HINT, right.span);
  const subquery = scope.query.compileSubquery(right);
  const [name, ...others] = subquery.fields.types.keys();
  if (subquery.fields.isOpen || name === undefined || others.length > 0)
    throw invalidParameter("The subquery of `in` must give exactly one field. End it with `fields`.", right.span);
  const { execution } = scope;
  const element = { type: subquery.fields.types.get(name), likelyTypes: subquery.fields.likelyTypesOf(name) };
  checkMembership(left, element, right.span, execution);
  const keys = new Set<string>();
  const elementsOf = (value: Value): readonly Value[] => (isArray(value) ? value : [value]);
  scope.preparations.push(() =>
    execution.forEach(subquery.run(), (row) => {
      for (const value of elementsOf(row.get(name) ?? null)) {
        const key = groupKey(value);
        if (value === null || keys.has(key)) continue;
        execution.reserve(key.length + 48);
        keys.add(key);
      }
    }),
  );
  return {
    type: "boolean",
    evaluate(row) {
      const value = left.evaluate(row);
      return value === null ? null : elementsOf(value).some((element) => keys.has(groupKey(element)));
    },
  };
}
