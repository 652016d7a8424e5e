/** The operators `+ - * / %`. Types that do not combine, an overflow and a division of longs by zero all give null. */
import type { ArithmeticOperator } from "../syntax/tree.js";
import {
  Duration,
  IpAddress,
  isNumber,
  longOrNull,
  Timeframe,
  Timestamp,
  type TypeName,
  typeOf,
  type Value,
} from "../values/value.js";

export function calculate(operator: ArithmeticOperator, left: Value, right: Value): Value {
  if (typeof left === "bigint" && typeof right === "bigint") return calculateLongs(operator, left, right);
  if (isNumber(left) && isNumber(right)) return calculateDoubles(operator, Number(left), Number(right));
  const isAdditive = operator === "+" || operator === "-";
  if (left instanceof Duration && right instanceof Duration) {
    if (operator === "/") return right.nanos === 0n ? null : Number(left.nanos) / Number(right.nanos);
    return operator === "*" ? null : durationOrNull(calculateLongs(operator, left.nanos, right.nanos));
  }
  if (left instanceof Duration && isNumber(right) && (operator === "*" || operator === "/")) {
    if (typeof right === "bigint" && operator === "*") return durationOrNull(longOrNull(left.nanos * right));
    // Adding the doubled remainder's share rounds the quotient to the nearest nanosecond.
    if (typeof right === "bigint")
      return right === 0n ? null : durationOrNull(longOrNull(left.nanos / right + (2n * (left.nanos % right)) / right));
    const nanos = calculateDoubles(operator, Number(left.nanos), right);
    return Number.isFinite(nanos) ? durationOrNull(longOrNull(BigInt(Math.round(nanos)))) : null;
  }
  if (right instanceof Duration && isNumber(left) && operator === "*") return calculate(operator, right, left);
  if (!isAdditive) return null;
  if (isNumber(left) && right instanceof IpAddress && operator === "+") return calculate(operator, right, left);
  if (left instanceof Duration && operator === "+" && (right instanceof Timestamp || right instanceof Timeframe))
    return calculate(operator, right, left);
  if (right instanceof Duration) return shift(left, (nanos) => calculateLongs(operator, nanos, right.nanos));
  if (left instanceof Timestamp && right instanceof Timestamp && operator === "-")
    return durationOrNull(calculateLongs(operator, left.nanos, right.nanos));
  if (left instanceof IpAddress) {
    const distance =
      right instanceof IpAddress
        ? right.bits
        : typeof right === "number" && Number.isFinite(right)
          ? BigInt(Math.trunc(right))
          : right;
    if (typeof distance !== "bigint") return null;
    const bits = operator === "+" ? left.bits + distance : left.bits - distance;
    return BigInt.asUintN(left.version === 4 ? 32 : 128, bits) === bits ? new IpAddress(left.version, bits) : null;
  }
  return null;
}

/** Moves a timestamp, or both ends of a timeframe. */
export function shift(value: Value, move: (nanos: bigint) => bigint | null): Value {
  const moved = (nanos: bigint): bigint | null => {
    const result = move(nanos);
    return result === null ? null : longOrNull(result);
  };
  if (value instanceof Timestamp) {
    const nanos = moved(value.nanos);
    return nanos === null ? null : new Timestamp(nanos);
  }
  if (!(value instanceof Timeframe)) return null;
  const [start, end] = [moved(value.start), moved(value.end)];
  return start === null || end === null ? null : new Timeframe(start, end);
}

export function negate(value: Value): Value {
  return calculate("*", value, -1n);
}

function durationOrNull(nanos: bigint | null): Value {
  return nanos === null ? null : new Duration(nanos);
}

function calculateLongs(operator: ArithmeticOperator, left: bigint, right: bigint): bigint | null {
  if (operator === "+") return longOrNull(left + right);
  if (operator === "-") return longOrNull(left - right);
  if (operator === "*") return longOrNull(left * right);
  if (right === 0n) return null;
  return operator === "/" ? longOrNull(left / right) : left % right;
}

function calculateDoubles(operator: ArithmeticOperator, left: number, right: number): number {
  if (operator === "+") return left + right;
  if (operator === "-") return left - right;
  if (operator === "*") return left * right;
  return operator === "/" ? left / right : left % right;
}

/** One value of each type that takes part in arithmetic. The checker calculates with them to learn a result's type. */
const SAMPLES: readonly Value[] = [
  1n,
  1,
  new Duration(1n),
  new Timestamp(1n),
  new Timeframe(1n, 2n),
  new IpAddress(4, 1n),
];

/** The types that the operator can give. An operand's type is undefined if it is not known before the run. */
export function resultTypes(
  operator: ArithmeticOperator,
  left: TypeName | undefined,
  right: TypeName | undefined,
): TypeName[] {
  const samplesOf = (type: TypeName | undefined): readonly Value[] =>
    SAMPLES.filter((sample) => !type || type === "null" || typeOf(sample) === type);
  const types = samplesOf(left).flatMap((first) =>
    samplesOf(right).map((second) => typeOf(calculate(operator, first, second))),
  );
  return [...new Set(types)].filter((type) => type !== "null");
}
