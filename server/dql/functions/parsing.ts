/** Functions that take a DPL pattern. */
import { DqlError } from "../errors.js";
import { compileProgram, type Program } from "../patterns/compile.js";
import type { Value } from "../values/value.js";
import type { Arguments, FunctionContext, ScalarFunction, Signature } from "./definition.js";
import { invalidArgument, required, TEXT } from "./parameters.js";
import { BoundedArray } from "./room.js";
import { joinValues } from "./strings.js";

const PARAMETERS = [TEXT, { ...required("pattern", "string"), constant: true }];

function programOf(pattern: Value | undefined, context: FunctionContext): Program {
  if (typeof pattern !== "string") throw invalidArgument("The pattern must be a string.");
  try {
    return compileProgram(pattern, context);
  } catch (error) {
    // A position in the pattern is no position in the query, so the error is left to get that of the call.
    if (error instanceof DqlError) error.span = undefined;
    throw error;
  }
}

function withPattern(
  signature: Signature,
  run: (program: Program, args: Arguments, context: FunctionContext) => Value,
  needsField = false,
): ScalarFunction {
  return {
    ...signature,
    prepare([, pattern], context) {
      const program = programOf(pattern, context);
      if (needsField && program.fields.length === 0)
        throw invalidArgument(`The pattern of \`${signature.name}\` must export a field, as in \`INT:count\`.`);
      return (args) => {
        program.input.start(args[0] as string, program.size);
        return run(program, args, context);
      };
    },
  };
}

/** Finds the matches that are not empty and do not overlap, and returns the texts around them. */
function splitAtMatches(program: Program, onMatch?: () => void): string[] {
  const { text } = program.input;
  const parts: string[] = [];
  let partStart = 0;
  for (let position = 0; position < text.length; ) {
    const end = program.scan(position);
    if (end > position) {
      onMatch?.();
      parts.push(text.slice(partStart, position));
      partStart = end;
    }
    position = Math.max(end, position + 1);
  }
  return [...parts, text.slice(partStart)];
}

export const PARSING_FUNCTIONS: readonly ScalarFunction[] = [
  withPattern(
    {
      name: "parse",
      description: "Matches a pattern at the start of a string, and gives its one field, or a record of several.",
      parameters: PARAMETERS,
    },
    (program) => (program.scan(0) < 0 ? null : program.result()),
    true,
  ),
  withPattern(
    {
      name: "parseAll",
      description: "Gives an array with the result of each match of a pattern in a string.",
      parameters: PARAMETERS,
      returns: "array",
    },
    (program, _, context) => {
      const results = new BoundedArray(context);
      splitAtMatches(program, () => results.push(program.result()));
      return results.values;
    },
    true,
  ),
  withPattern(
    {
      name: "matchesPattern",
      description: "Tests whether a pattern's match is the whole string.",
      parameters: PARAMETERS,
      returns: "boolean",
    },
    (program) => program.scan(0) === program.input.text.length,
  ),
  withPattern(
    {
      name: "splitByPattern",
      description: "Splits a string at each match of a pattern.",
      parameters: PARAMETERS,
      returns: "array",
    },
    (program) => (program.input.text === "" ? [] : splitAtMatches(program)),
  ),
  withPattern(
    {
      name: "replacePattern",
      description: "Replaces each match of a pattern.",
      parameters: [...PARAMETERS, required("replacement", "string")],
      returns: "string",
    },
    (program, [, , replacement], context) => joinValues(splitAtMatches(program), replacement as string, context),
  ),
];
