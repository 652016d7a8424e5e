/**
 * Remembers where the author chose a resource, so that a finding about a binding can point there and not into the
 * module that makes the binding. The symbolic id of the resource carries that place as its origin:
 *
 *   dynatrace_iam_policy_boundary.blue.id          this reference
 *   module.boundaries.ids["blue"]                  the name "blue", and not the reference in the module's output
 *   dynatrace_iam_policy_boundary.all[name].id     wherever the value of `name` was written
 *   var.boundary_id                                wherever the caller chose the id
 */
import { type Expression, toFileRange } from "../syntax/ast.js";
import { Text } from "../values/text.js";
import type { FileRange } from "../values/unknown.js";
import type { Value } from "../values/value.js";

/** The first names of the references that select something, as opposed to those that pass on what they were given. */
const SELECTING_ROOT = /^(?:module|data|dynatrace_\w+)$/;

/** Returns the value of an attribute or index expression. If it is a symbolic id, its origin is updated. */
export function withIdOrigin(value: Value, expression: Expression, evaluate: (key: Expression) => Value): Value {
  const [segment] = value instanceof Text && value.segments.length === 1 ? value.segments : [];
  if (!segment?.symbolic) return value;
  const origin = findOrigin(expression, evaluate, segment.origin);
  return origin === segment.origin ? value : new Text([{ ...segment, origin }]);
}

function findOrigin(
  expression: Expression,
  evaluate: (key: Expression) => Value,
  earlier: FileRange | undefined,
): FileRange | undefined {
  const keys: Expression[] = [];
  let root = expression;
  for (; root.kind === "attribute" || root.kind === "index"; root = root.target)
    if (root.kind === "index") keys.push(root.key);
  if (root.kind !== "variable") return earlier;
  const selects = SELECTING_ROOT.test(root.name);
  if (!selects && root.name !== "local" && root.name !== "var") return earlier;
  // `each.key` only pairs two resources of the same instance, so it says nothing about the choice.
  const key = keys[0] && !isEachKey(keys[0]) ? evaluate(keys[0]) : undefined;
  const written = key instanceof Text && !key.unreadable ? key.locate() : undefined;
  return written ?? (selects ? toFileRange(expression.span) : earlier);
}

function isEachKey(key: Expression): boolean {
  return key.kind === "attribute" && key.name === "key" && key.target.kind === "variable" && key.target.name === "each";
}
