/** The operators that need nothing but their operands' values. */
import { quoted } from "../../../core/errors.js";
import type { BinaryOperator } from "../syntax/ast.js";
import { valuesEqual } from "../values/equality.js";
import { EvaluationError } from "../values/errors.js";
import { asInteger, asKey, asNumber, inexactNumber, refuse } from "../values/operands.js";
import { Unknown } from "../values/unknown.js";
import { LazyObject, Mapping, Sequence, type Value } from "../values/value.js";

export function applyOperator(operator: Exclude<BinaryOperator, "&&" | "||">, left: Value, right: Value): Value {
  if (operator === "==" || operator === "!=") return valuesEqual(left, right) === (operator === "==");
  const [a, b] = [asNumber(left), asNumber(right)];
  switch (operator) {
    case "<":
      return a < b;
    case "<=":
      return a <= b;
    case ">":
      return a > b;
    case ">=":
      return a >= b;
    case "+":
      return checkedNumber(a + b);
    case "-":
      return checkedNumber(a - b);
    case "*":
      return checkedNumber(a * b);
    case "/":
      return checkedNumber(a / b);
    case "%":
      return b === 0 ? a : a % b || 0;
  }
}

/** Returns the result of a calculation, or an unknown value if it is too large to be exact. */
export function checkedNumber(result: number): Value {
  if (Number.isNaN(result)) throw new EvaluationError("The result is not a number.");
  return Math.abs(result) <= Number.MAX_SAFE_INTEGER ? result : inexactNumber();
}

/** Implements `target.name`. */
export function getAttribute(target: Value, name: string): Value {
  if (target instanceof Unknown) return target.member(name);
  if (!(target instanceof Mapping || target instanceof LazyObject))
    return refuse(target, `an object with ${quoted(name)}`);
  const value = target.get(name);
  if (value !== undefined) return value;
  const message =
    target instanceof LazyObject
      ? `${target.address}.${name} is not declared.`
      : `This ${target.kind} has no key ${quoted(name)}.`;
  throw new EvaluationError(message, "unknown-name");
}

/** Implements `target[key]`. */
export function getElement(target: Value, key: Value): Value {
  if (!(target instanceof Sequence)) {
    const text = asKey(key);
    const found = text.unreadable && target instanceof Mapping ? target.lookup(text) : undefined;
    return found === undefined ? getAttribute(target, text.value) : found;
  }
  if (target.kind === "set") throw new EvaluationError("The elements of a set have no index.");
  const index = asInteger(key);
  const item = target.items[index];
  if (item === undefined) throw new EvaluationError(`This ${target.kind} has no element ${index}.`, "unknown-name");
  return item;
}
