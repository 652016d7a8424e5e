import { type SourceSpan, toFileRange } from "../syntax/ast.js";
import { EvaluationError } from "../values/errors.js";
import { Unknown } from "../values/unknown.js";
import { Mapping, Sequence, type Value, weightOf } from "../values/value.js";
import { COLLECTION_FUNCTIONS } from "./collections.js";
import type { Arguments, FunctionContext, FunctionDefinition } from "./definition.js";
import { ENCODING_FUNCTIONS } from "./encodings.js";
import { FILE_FUNCTIONS } from "./files.js";
import { FORMAT_FUNCTIONS } from "./format.js";
import { NUMBER_FUNCTIONS } from "./numbers.js";
import { PATTERN_FUNCTIONS } from "./patterns.js";
import { STRING_FUNCTIONS } from "./strings.js";
import { TYPE_FUNCTIONS } from "./types.js";

/** The built-in functions, except for `try` and `can`, which the evaluator handles because they take expressions. */
export const FUNCTIONS: ReadonlyMap<string, FunctionDefinition> = new Map(
  Object.entries({
    ...COLLECTION_FUNCTIONS,
    ...ENCODING_FUNCTIONS,
    ...FILE_FUNCTIONS,
    ...FORMAT_FUNCTIONS,
    ...NUMBER_FUNCTIONS,
    ...PATTERN_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...TYPE_FUNCTIONS,
  }),
);

export function callFunction(name: string, args: readonly Value[], context: FunctionContext, span: SourceSpan): Value {
  const definition = FUNCTIONS.get(name);
  if (!definition)
    return new Unknown({
      reason: `Pail does not evaluate the function ${name}.`,
      remedy: "Write its result out, or check the output of terraform show -json.",
      range: toFileRange(span),
    });
  const { arity, visits = "everything" } = definition;
  const [min, max] = typeof arity === "number" ? [arity, arity] : arity;
  if (args.length < min || args.length > max)
    throw new EvaluationError(`The function ${name} has too ${args.length < min ? "few" : "many"} arguments.`);
  const cost = visits === "nothing" ? () => 1 : visits === "elements" ? elementCount : weightOf;
  context.budget.spend(args.reduce((sum: number, argument) => sum + cost(argument), 0));
  return definition.run(args as Arguments, context);
}

function elementCount(value: Value): number {
  return value instanceof Sequence ? value.items.length : value instanceof Mapping ? value.size : 1;
}
