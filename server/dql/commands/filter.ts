/** The commands that drop records: `filter`, `filterOut`, `search` and `limit`. */
import { plainValue } from "../check/arguments.js";
import type { Batches } from "../execution.js";
import { compileCondition } from "../expressions/compile.js";
import type { CompiledExpression } from "../expressions/scope.js";
import { compileSearchTerm } from "../expressions/search-term.js";
import { HIDDEN_SYSTEM_FIELDS } from "../plan/rows.js";
import type { Expression } from "../syntax/tree.js";
import type { ProcessingCommand } from "./command.js";
import { integerOf } from "./options.js";

function filterCommand(name: string, description: string, dropsMatches: boolean): ProcessingCommand {
  return {
    name,
    description,
    options: [],
    compile(options, scope) {
      const condition = plainValue(options.exactly("a condition")[0]);
      const { evaluate } = compileCondition(condition, scope);
      return {
        fields: scope.fields,
        reads: scope.reads,
        operation: { kind: "filter", condition, dropsMatches },
        run: (input) =>
          scope.execution.transform(scope.prepare(input), (row) =>
            (evaluate(row) === true) !== dropsMatches ? row : undefined,
          ),
      };
    },
  };
}

export const FILTER = filterCommand("filter", "Keeps the records for which a condition is true.", false);
export const FILTER_OUT = filterCommand(
  "filterOut",
  "Drops the records for which a condition is true, and keeps those for which it is null.",
  true,
);

export const SEARCH: ProcessingCommand = {
  name: "search",
  description:
    'Keeps the records that hold a term in any field, as in `search "timeout"`, or in one, as in `content ~ "timeout"`.',
  options: [],
  compile(options, scope) {
    const condition = plainValue(options.exactly("a term or a condition")[0]);
    const terms = new Map(termsOf(condition));
    scope.rewrite = (node) => {
      const term = terms.get(node);
      return term === undefined ? undefined : searchAllFields(term);
    };
    const { evaluate } = compileCondition(condition, scope);
    return {
      fields: scope.fields,
      reads: scope.reads,
      readsAll: terms.size > 0,
      operation: { kind: "filter", condition, dropsMatches: false },
      run: (input) =>
        scope.execution.transform(scope.prepare(input), (row) => (evaluate(row) === true ? row : undefined)),
    };
  },
};

/** Finds the terms that are looked for in every field, which are the strings that stand in place of a condition. */
function termsOf(node: Expression): [Expression, string][] {
  if (node.kind === "literal" && typeof node.value === "string") return [[node, node.value]];
  if (node.kind === "unary" && node.operator === "not") return termsOf(node.operand);
  const isLogical = node.kind === "binary" && ["and", "or", "xor"].includes(node.operator);
  return isLogical ? [...termsOf(node.left), ...termsOf(node.right)] : [];
}

function searchAllFields(term: string): CompiledExpression {
  const matches = compileSearchTerm(term);
  return {
    type: "boolean",
    evaluate(row) {
      for (const [name, value] of row) if (!HIDDEN_SYSTEM_FIELDS.includes(name) && matches(value)) return true;
      return false;
    },
  };
}

export const LIMIT: ProcessingCommand = {
  name: "limit",
  description: "Keeps the first records.",
  options: [],
  compile(options, scope) {
    const count = integerOf(plainValue(options.exactly("a number of records")[0]), scope, "The limit", 0);
    return {
      fields: scope.fields,
      reads: scope.reads,
      operation: { kind: "limit", count },
      async *run(input): Batches {
        let remaining = count;
        for await (const batch of input) {
          const rows = batch.slice(0, remaining);
          remaining -= rows.length;
          yield rows;
          if (remaining === 0) return;
        }
      },
    };
  },
};
