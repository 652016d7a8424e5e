/** Compiles calls of functions. */
import { bindArguments, invalidParameter, missingParameter, plainValue } from "../check/arguments.js";
import { columnsOf, fieldNameOf } from "../check/columns.js";
import { checkMembership } from "../check/comparison.js";
import { defaultName } from "../check/default-name.js";
import { FUNCTION_NAMES, findAggregateFunction, findScalarFunction, findSpecialFunction } from "../check/signatures.js";
import { didYouMean } from "../check/suggest.js";
import { DqlError } from "../errors.js";
import type { Arguments, Parameter, Signature } from "../functions/definition.js";
import type { Expression, ExpressionOf } from "../syntax/tree.js";
import { isArray, type Row, sizeOf, typeOf, type Value } from "../values/value.js";
import { type CompileChild, constant, fold } from "./constants.js";
import { withIteration } from "./iteration.js";
import { type CompiledExpression, requireType, type Scope } from "./scope.js";

type Call = ExpressionOf<"call">;

/** The compiled arguments of a call, with one entry for each parameter. */
export class CallArguments {
  readonly compiled: (CompiledExpression | undefined)[];
  readonly constants: Arguments;
  /** The values for the row that was evaluated last. */
  readonly values: (Value | undefined)[];
  readonly #parameters: readonly Parameter[];

  constructor(signature: Signature, call: Call, compile: CompileChild) {
    const bound = bindArguments(signature, call);
    this.#parameters = signature.parameters;
    this.compiled = signature.parameters.map((parameter, index) => {
      const what = `The argument \`${parameter.name}\` of \`${signature.name}\``;
      const items = (bound[index] ?? []).map((node) => {
        const isList = node.kind === "group" && node.items.length !== 1;
        const item = isList ? arrayOf(node.items.map(plainValue).map(compile)) : compile(node);
        if (parameter.types && !item.isIterative) requireType(item, parameter.types, what, node.span);
        if (parameter.constant && item.constant === undefined)
          throw invalidParameter(`${what} must be a constant.`, node.span);
        return item;
      });
      return parameter.repeated ? arrayOf(items) : items[0];
    });
    this.constants = this.compiled.map((argument) => argument?.constant);
    this.values = [...this.constants];
  }

  /** Fills `values`. Returns false if an argument is null or of a type that its parameter does not accept. */
  evaluate(row: Row): boolean {
    for (let index = 0; index < this.compiled.length; index++) {
      const argument = this.compiled[index];
      if (!argument) continue;
      const value = argument.evaluate(row);
      if (!argument.isIterative && !this.accepts(index, value)) return false;
      this.values[index] = value;
    }
    return true;
  }

  accepts(index: number, value: Value): boolean {
    const parameter = this.#parameters[index];
    return !parameter?.types || parameter.repeated === true || parameter.types.includes(typeOf(value));
  }
}

function arrayOf(items: readonly CompiledExpression[]): CompiledExpression {
  return fold(items, { type: "array", evaluate: (row) => items.map((item) => item.evaluate(row)) });
}

export function compileCall(call: Call, scope: Scope, compile: CompileChild): CompiledExpression {
  const special = findSpecialFunction(call.name);
  if (special) return compileSpecialCall(special, call, scope, compile);
  const definition = findScalarFunction(call.name);
  if (!definition) {
    const { name, nameSpan } = call;
    if (findAggregateFunction(name)) {
      const column = defaultName(call);
      const hint = scope.fields.types.has(column)
        ? ` To use the column of that name, put it in backticks: \`${column}\`.`
        : "";
      throw invalidParameter(
        `The aggregate \`${name}\` is only allowed in \`summarize\` and \`makeTimeseries\`, outside other aggregates.${hint}`,
        nameSpan,
      );
    }
    const message = `Pail has no function \`${name}\`.${didYouMean(name, FUNCTION_NAMES)}`;
    throw new DqlError("UNKNOWN_FUNCTION", message, nameSpan, { name });
  }
  const { execution } = scope;
  const args = new CallArguments(definition, call, compile);
  const [needle, haystack] = args.compiled;
  if (definition.name === "in" && needle && haystack) checkMembership(needle, haystack, call.span, execution);
  const run =
    "call" in definition
      ? (values: Arguments): Value => definition.call(values, execution)
      : definition.prepare(args.constants, execution);
  const compiled: CompiledExpression = {
    type: definition.returns,
    evaluate(row) {
      execution.step();
      return args.evaluate(row) ? execution.checkSize(run(args.values)) : null;
    },
  };
  // `random` is the one function that gives another result for the same arguments.
  if (definition.name === "random") return compiled;
  const folded = fold(
    args.compiled.filter((argument) => argument !== undefined),
    compiled,
  );
  if (typeof folded.constant === "string" || isArray(folded.constant)) execution.reserve(sizeOf(folded.constant));
  return folded;
}

function compileSpecialCall(signature: Signature, call: Call, scope: Scope, compile: CompileChild): CompiledExpression {
  const { name } = signature;
  if (name === "record") {
    const members = columnsOf(call.args).map((column) => ({ name: column.name, ...compile(column.expression) }));
    return fold(members, {
      type: "record",
      evaluate: (row) =>
        scope.execution.checkSize(new Map(members.map((member) => [member.name, member.evaluate(row)]))),
    });
  }
  const first = bindArguments(signature, call)[0]?.[0] as Expression;
  if (name === "entityName" || name === "entityAttr") return compileEntityCall(signature, call, first, scope, compile);
  if (name === "iIndex") {
    const { iteration } = scope;
    return iteration
      ? { type: "long", evaluate: () => (iteration.sources.length > 0 ? BigInt(iteration.index) : null) }
      : constant(null);
  }
  if (name === "exists") {
    const field = fieldNameOf(first);
    scope.reads.add(field);
    return { type: "boolean", evaluate: (row) => row.has(field) };
  }
  const { evaluate, isIterative } = withIteration(scope, () => compile(first));
  if (!isIterative)
    throw invalidParameter(`\`${name}\` takes an iterative expression, such as \`a[] > 1\`.`, first.span);
  if (name === "iCollectArray") return { type: "array", evaluate };
  return {
    type: "boolean",
    evaluate(row) {
      const results = evaluate(row);
      return isArray(results) ? results.includes(true) : null;
    },
  };
}

function compileEntityCall(
  signature: Signature,
  call: Call,
  id: Expression,
  scope: Scope,
  compile: CompileChild,
): CompiledExpression {
  const args = new CallArguments(signature, call, compile);
  const field = signature.name === "entityName" ? "entity.name" : String(args.constants[1]);
  const idField = id.kind === "iterate" ? id.target : id;
  const view = args.constants.at(-1) ?? (idField.kind === "field" ? idField.name : undefined);
  if (typeof view !== "string" || !view.startsWith("dt.entity."))
    throw missingParameter(
      signature.name,
      'a view, as in `type: "dt.entity.host"`, unless its field is named after one',
      call.span,
    );
  scope.usesEntities = true;
  scope.query.objects.add(view);
  const lookUp = (value: Value): Value =>
    typeof value === "string" ? (scope.query.entities.get(view, value)?.get(field) ?? null) : null;
  return {
    evaluate(row) {
      const value = args.compiled[0]?.evaluate(row) ?? null;
      return isArray(value) ? scope.execution.checkSize(value.map(lookUp)) : lookUp(value);
    },
  };
}
