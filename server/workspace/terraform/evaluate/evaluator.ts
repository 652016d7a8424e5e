/**
 * Evaluates HCL expressions as Terraform does, except that whatever needs a provider or the network is unknown.
 *
 * An unknown value spreads no further than it must. If `var.stage` has no value, `upper(var.stage)` is unknown, but
 * `["a", var.stage]` is still a tuple of two elements, and `"logs_${var.stage}"` still starts with `logs_`.
 */
import { quoted } from "../../../core/errors.js";
import type { FileSystem } from "../../account/file-system.js";
import { callFunction } from "../functions/call.js";
import type { FunctionContext } from "../functions/definition.js";
import {
  type Expression,
  type ExpressionOf,
  HclSyntaxError,
  SPLAT_ELEMENT,
  sourceText,
  toFileRange,
  unescapedPlaceholderMessage,
} from "../syntax/ast.js";
import { unify } from "../values/conversion.js";
import { EvaluationError } from "../values/errors.js";
import { asBoolean, asKey, asNumber, asSequence, asText, iterationEntries, writtenNumber } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import { type Entry, Mapping, Sequence, unknownPartOf, type Value, weightOf } from "../values/value.js";
import type { Budget } from "./budget.js";
import { ConfigurationFiles } from "./configuration-files.js";
import { withIdOrigin } from "./id-origin.js";
import { LoopIndex } from "./loop-index.js";
import { applyOperator, getAttribute, getElement } from "./operators.js";
import { type Scope, withVariable } from "./scope.js";

type Loop = ExpressionOf<"for" | "template-for">;

export class Evaluator implements FunctionContext {
  readonly budget: Budget;
  readonly files: ConfigurationFiles;
  readonly #loopIndexes = new Map<Expression, LoopIndex>();

  constructor(files: FileSystem, rootFolder: string, budget: Budget) {
    this.budget = budget;
    this.files = new ConfigurationFiles(files, rootFolder, budget);
  }

  /** Throws an EvaluationError where Terraform would fail, and BudgetExceeded. */
  evaluate(expression: Expression, scope: Scope): Value {
    this.budget.enter();
    try {
      return this.#dispatch(expression, scope);
    } catch (thrown) {
      if (thrown instanceof Unknown) return thrown;
      const error =
        thrown instanceof HclSyntaxError
          ? new EvaluationError(thrown.message, "host-syntax", toFileRange(thrown.span))
          : thrown;
      if (error instanceof EvaluationError) error.range ??= toFileRange(expression.span);
      throw error;
    } finally {
      this.budget.leave();
    }
  }

  #dispatch(expression: Expression, scope: Scope): Value {
    switch (expression.kind) {
      case "literal":
        return expression.value;
      case "number":
        return writtenNumber(expression.digits, () => toFileRange(expression.span));
      case "variable":
        return scope.lookup(expression.name);
      case "parentheses":
        return this.evaluate(expression.inner, scope);
      case "string":
        return this.evaluate(expression.template, scope);
      case "tuple":
        return new Sequence(
          "tuple",
          expression.items.map((item) => this.evaluate(item, scope)),
        );
      case "object":
        return new Mapping(
          "object",
          expression.items.map(({ key, value }) => [asKey(this.evaluate(key, scope)), this.evaluate(value, scope)]),
        );
      case "attribute":
      case "index":
        return this.#select(expression, scope);
      case "splat":
        return this.#splat(expression, scope);
      case "call":
        return this.#call(expression, scope);
      case "unary": {
        const operand = this.evaluate(expression.operand, scope);
        return expression.operator === "!" ? !asBoolean(operand) : -asNumber(operand);
      }
      case "binary":
        return this.#binary(expression, scope);
      case "conditional":
        return this.#conditional(expression, scope);
      case "for":
        return this.#for(expression, scope);
      case "template":
        return this.#join(expression.parts.map((part) => this.#templatePart(part, scope)));
      case "template-for": {
        const parts: Text[] = [];
        this.#iterate(expression, scope, (inner) => parts.push(this.#templatePart(expression.body, inner)));
        return this.#join(parts);
      }
      case "unescaped-placeholder":
        throw new EvaluationError(unescapedPlaceholderMessage(sourceText(expression.span)), "unescaped-placeholder");
      case "invalid":
        throw new EvaluationError(expression.message);
    }
  }

  #select(expression: ExpressionOf<"attribute" | "index">, scope: Scope): Value {
    const target = this.evaluate(expression.target, scope);
    const value =
      expression.kind === "attribute"
        ? getAttribute(target, expression.name)
        : getElement(target, this.evaluate(expression.key, scope));
    return withIdOrigin(value, expression, (key) => this.evaluate(key, scope));
  }

  #templatePart(part: Expression, scope: Scope): Text {
    const value = this.evaluate(part, scope);
    return value instanceof Text ? value : asText(value, toFileRange(part.span));
  }

  #join(parts: readonly Text[]): Text {
    this.budget.reserve(parts.reduce((sum, part) => sum + weightOf(part), 0));
    return Text.concat(parts);
  }

  /** Returns undefined if the expression fails. */
  #attempt(expression: Expression, scope: Scope): Value | undefined {
    try {
      return this.evaluate(expression, scope);
    } catch (error) {
      if (error instanceof EvaluationError) return undefined;
      throw error;
    }
  }

  #binary({ operator, left, right }: ExpressionOf<"binary">, scope: Scope): Value {
    const first = this.evaluate(left, scope);
    if (operator !== "&&" && operator !== "||") {
      const second = this.evaluate(right, scope);
      this.budget.spend(Math.min(weightOf(first), weightOf(second)) / 4);
      return applyOperator(operator, first, second);
    }
    // Either operand can decide the result alone, as it does since Terraform 1.12.
    const decisive = operator === "||";
    if (first instanceof Unknown) return this.#attempt(right, scope) === decisive ? decisive : first.derived();
    return asBoolean(first) === decisive ? decisive : asBoolean(this.evaluate(right, scope));
  }

  #conditional({ condition, whenTrue, whenFalse }: ExpressionOf<"conditional">, scope: Scope): Value {
    const [chosen, other] = asBoolean(this.evaluate(condition, scope)) ? [whenTrue, whenFalse] : [whenFalse, whenTrue];
    const result = this.evaluate(chosen, scope);
    if (result === null || result instanceof Text || result instanceof Unknown) return result;
    // The other result cannot make the expression fail, but it has a say in the type: `true ? 1 : "a"` is `"1"`.
    const alternative = this.#attempt(other, scope) ?? null;
    if (alternative === null) return result;
    this.budget.spend(weightOf(result) + weightOf(alternative));
    return unify([result, alternative])[0] ?? null;
  }

  #iterate(loop: Loop, scope: Scope, visit: (inner: Scope) => void): void {
    const entries = this.#entriesToVisit(loop, this.evaluate(loop.collection, scope), scope);
    this.budget.spend(entries.length);
    for (const [key, value] of entries)
      visit(withVariable(withVariable(scope, loop.keyName, key), loop.valueName, value));
  }

  #entriesToVisit(loop: Loop, collection: Value, scope: Scope): ReturnType<typeof iterationEntries> {
    if (loop.kind !== "for" || !loop.condition) return iterationEntries(collection);
    const index = this.#loopIndexes.get(loop) ?? new LoopIndex(loop);
    this.#loopIndexes.set(loop, index);
    return index.candidates(collection, scope, (expression, inner) => this.#attempt(expression, inner));
  }

  #for(expression: ExpressionOf<"for">, scope: Scope): Value {
    const items: Value[] = [];
    const groups = new Map<string, { key: Text; values: Value[] }>();
    this.#iterate(expression, scope, (inner) => {
      if (expression.condition && !asBoolean(this.evaluate(expression.condition, inner))) return;
      const value = this.evaluate(expression.value, inner);
      if (!expression.key) return void items.push(value);
      const key = asKey(this.evaluate(expression.key, inner));
      const group = groups.get(key.value);
      if (!group) groups.set(key.value, { key, values: [value] });
      else if (expression.groups) group.values.push(value);
      else throw new EvaluationError(`Two elements have the key ${quoted(key.value)}.`);
    });
    if (!expression.key) return new Sequence("tuple", items);
    const entries = [...groups.values()].map(
      ({ key, values }): Entry => [key, expression.groups ? new Sequence("tuple", values) : (values[0] ?? null)],
    );
    return new Mapping("object", entries);
  }

  #splat({ target, each }: ExpressionOf<"splat">, scope: Scope): Value {
    const value = this.evaluate(target, scope);
    if (value instanceof Unknown) return value.derived();
    const { kind, items } = value instanceof Sequence ? value : { kind: "tuple", items: value === null ? [] : [value] };
    const results = items.map((item) => this.evaluate(each, withVariable(scope, SPLAT_ELEMENT, item)));
    return new Sequence(kind === "tuple" ? "tuple" : "list", results);
  }

  #call({ name, args, expandsLast, span }: ExpressionOf<"call">, scope: Scope): Value {
    if (name === "try") return this.#try(args, scope);
    if (name === "can" && args[0] && args.length === 1) {
      const value = this.#attempt(args[0], scope);
      return value !== undefined && (mayFailLater(args[0], value)?.derived() ?? true);
    }
    let values = args.map((argument) => this.evaluate(argument, scope));
    if (expandsLast) values = [...values.slice(0, -1), ...asSequence(values.at(-1) ?? null).items];
    return callFunction(name.replace(/^core::/, ""), values, this, span);
  }

  #try(alternatives: readonly Expression[], scope: Scope): Value {
    for (const alternative of alternatives) {
      const value = this.#attempt(alternative, scope);
      if (value === undefined) continue;
      return alternative === alternatives.at(-1) ? value : (mayFailLater(alternative, value)?.derived() ?? value);
    }
    throw new EvaluationError("Every argument of try fails.");
  }
}

/** Returns the unknown value that could make an expression fail once it is known, if there is one. */
function mayFailLater(expression: Expression, value: Value): Unknown | undefined {
  const onlySelects = expression.kind === "attribute" || expression.kind === "index" || expression.kind === "variable";
  return onlySelects && !(value instanceof Unknown) ? undefined : unknownPartOf(value);
}
