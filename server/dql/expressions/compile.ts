/**
 * Checks an expression and turns it into a function of a row, in one pass. Parts that do not depend on a record are
 * evaluated at once. For `status >= 400 + 100`, the result is a boolean, and its function is in effect:
 *
 *   (row) => compare(row.get("status"), 500n) >= 0
 */
import { quoted } from "../../core/errors.js";
import { invalidParameter, plainValue } from "../check/arguments.js";
import { didYouMean } from "../check/suggest.js";
import { DqlError, withSpan } from "../errors.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { isArray, isRecord, Timeframe, Timestamp, type TypeName, type Value } from "../values/value.js";
import { compileCall } from "./calls.js";
import { constant, fold } from "./constants.js";
import { compileElement, withIteration } from "./iteration.js";
import { compileLookup } from "./lookup.js";
import { compileAlignment, compileBinary, compileDuration, compileUnary } from "./operators.js";
import { type CompiledExpression, requireType, type Scope } from "./scope.js";

/** Compiles a whole expression. `assigns` is the field that the stage sets to its result. */
export function compileExpression(node: Expression, scope: Scope, assigns?: string): CompiledExpression {
  const compiled = withIteration(scope, () => compileNode(node, scope));
  scope.expressions.push({ evaluate: compiled.evaluate, assigns });
  return compiled;
}

export function compileCondition(node: Expression, scope: Scope): CompiledExpression {
  const condition = compileExpression(node, scope);
  requireType(condition, ["boolean"], "A condition", node.span);
  return condition;
}

/** Evaluates an option of a command, which must not depend on a record. */
export function constantOf(node: Expression, scope: Scope, what: string, types: readonly TypeName[]): Value {
  const compiled = compileNode(node, scope);
  if (compiled.constant === undefined || compiled.constant === null)
    throw invalidParameter(`${what} must be a constant of type ${types.join(" or ")}.`, node.span);
  requireType(compiled, types, what, node.span);
  return compiled.constant;
}

function compileNode(node: Expression, scope: Scope): CompiledExpression {
  const compile = (child: Expression): CompiledExpression => compileNode(child, scope);
  const replacement = scope.rewrite?.(node);
  if (replacement) return "kind" in replacement ? compile(replacement) : replacement;
  switch (node.kind) {
    case "literal":
      return constant(node.value);
    case "duration":
      return compileDuration(node, scope);
    case "field":
      return compileField(node, scope);
    case "variable":
      if (scope.query.allowVariables) return { evaluate: () => null };
      throw new DqlError(
        "UNRESOLVED_VARIABLE",
        `Replace the dashboard variable \`$${node.name}\` with a value.`,
        node.span,
      );
    case "call":
      if (node.name.toLowerCase() === "lookup") return compileLookup(node, scope, compile, compileExpression);
      return withSpan(node.span, () => compileCall(node, scope, compile));
    case "unary":
      return compileUnary(node, compile);
    case "binary":
      return withSpan(node.span, () => compileBinary(node, scope, compile));
    case "align":
      return compileAlignment(node, scope, compile);
    case "index":
      return compileIndex(node, scope);
    case "iterate":
      return compileElement(node, scope, compile);
    case "group": {
      const [item, ...others] = node.items;
      if (item && others.length === 0) return compile(plainValue(item));
      throw invalidParameter("Braces group arguments, and are not a value. For a list, use `array(…)`.", node.span);
    }
    case "subquery":
      throw invalidParameter("A subquery is not allowed here. For a list, use `array(…)`.", node.span);
  }
}

function compileField({ name, span }: ExpressionOf<"field">, scope: Scope): CompiledExpression {
  if (!scope.fields.mayHave(name))
    throw new DqlError(
      "FIELD_DOES_NOT_EXIST",
      `The field ${quoted(name)} does not exist at this point of the query.${didYouMean(name, scope.fields.types.keys())}`,
      span,
      { name },
    );
  scope.reads.add(name);
  return {
    evaluate: (row) => row.get(name) ?? null,
    type: scope.fields.types.get(name),
    likelyTypes: scope.fields.likelyTypesOf(name),
  };
}

function compileIndex(node: ExpressionOf<"index">, scope: Scope): CompiledExpression {
  const target = compileNode(node.target, scope);
  requireType(target, ["array", "record", "timeframe"], "The value before `[`", node.target.span);
  // A bare name is the member of a record. Only for an array is it a field that holds the position.
  const member = node.index.kind === "field" ? node.index.name : undefined;
  const isOnlyMember =
    member !== undefined && target.type !== "array" && (target.type !== undefined || !scope.fields.mayHave(member));
  const index = isOnlyMember ? constant(member) : compileNode(node.index, scope);
  return fold([target, index], {
    type: target.type === "timeframe" ? "timestamp" : undefined,
    evaluate(row) {
      const container = target.evaluate(row);
      if (isArray(container)) {
        const position = index.evaluate(row);
        return typeof position === "bigint" ? (container.at(Number(position)) ?? null) : null;
      }
      const key = member ?? index.evaluate(row);
      if (isRecord(container)) return typeof key === "string" ? (container.get(key) ?? null) : null;
      return container instanceof Timeframe && (key === "start" || key === "end")
        ? new Timestamp(container[key])
        : null;
    },
  });
}
