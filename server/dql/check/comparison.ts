/**
 * Warns of comparisons that are valid but cannot match, such as `duration > 1000` on spans, which would otherwise give
 * an empty result with no reason. Only the query's text decides, so a warning reveals nothing about any record.
 */
import type { Span } from "../errors.js";
import type { Execution } from "../execution.js";
import type { CompiledExpression } from "../expressions/scope.js";
import { isArray, type TypeName, typeOf } from "../values/value.js";

type Operand = Pick<CompiledExpression, "type" | "likelyTypes" | "constant">;

/** The advice for the first of these types that either side has. */
const ADVICE: readonly [TypeName, string][] = [
  ["timestamp", "Write a time as `now() - 1h`, or convert text with `toTimestamp`."],
  ["duration", 'Write a duration with its unit, as in `500ms`, or convert a number, as in `duration(x, "ms")`.'],
  ["uid", "Convert one side with `toUid` or `toString`."],
  ["ip", "Convert one side with `toIp` or `toString`."],
  ["array", "To test the elements of an array, use `iAny`, as in `iAny(a[] > 1)`."],
];

function typesOf({ type, likelyTypes }: Operand): readonly TypeName[] | undefined {
  return type ? [type] : likelyTypes;
}

function areComparable(left: readonly TypeName[], right: readonly TypeName[]): boolean {
  const kindOf = (type: TypeName): TypeName => (type === "long" ? "double" : type);
  return left.some((one) => right.some((other) => kindOf(one) === kindOf(other)));
}

export function checkComparison(left: Operand, right: Operand, span: Span, execution: Execution): void {
  if (left.type === "null" || right.type === "null") {
    const message = "One side of this comparison is always null, so it is never true. To test for null, use `isNull`.";
    execution.notify({ severity: "WARNING", type: "COMPARISON_WITH_NULL", message, span });
    return;
  }
  const [first, second] = [typesOf(left), typesOf(right)];
  if (!first || !second || areComparable(first, second)) return;
  const describe = (types: readonly TypeName[]): string =>
    types.length === 1 ? `a value of type ${types[0]}` : "a field that is stored as JSON";
  const advice =
    ADVICE.find(([type]) => [first, second].some((types) => types.length === 1 && types[0] === type))?.[1] ??
    "Convert one side, for example with `toString` or `toLong`.";
  const problem = `This compares ${describe(first)} with ${describe(second)}, so they are never equal and have no order.`;
  execution.notify({ severity: "WARNING", type: "INCOMPATIBLE_COMPARISON", message: `${problem} ${advice}`, span });
}

/** Checks a test of whether a value is in a list. Either side may be an array, which stands for its elements. */
export function checkMembership(needle: Operand, haystack: Operand, span: Span, execution: Execution): void {
  const [first, second] = [needle, haystack].map((operand): Operand[] => {
    if (!isArray(operand.constant)) return operand.type === "array" || operand.type === "null" ? [] : [operand];
    const types = new Set(operand.constant.flat().map(typeOf));
    return [...types].filter((type) => type !== "null").map((type) => ({ type }));
  });
  for (const left of first ?? []) for (const right of second ?? []) checkComparison(left, right, span, execution);
}
