import { costLimitRule } from "@escape.tech/graphql-armor-cost-limit";
import { maxAliasesRule } from "@escape.tech/graphql-armor-max-aliases";
import { maxDepthRule } from "@escape.tech/graphql-armor-max-depth";
import {
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  GraphQLError,
  getOperationAST,
  getVariableValues,
  parse,
  type Source,
  TokenKind,
  validate,
} from "graphql";
import type { Plugin } from "graphql-yoga";
import { limitExceeded } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { approximateSize } from "../../graphql/argument-limits.js";
import { SMALL_BODY_BYTES } from "../body.js";

/**
 * The budget that graphql-js has for comparing fields that share a name. It is repeated here for the error message.
 */
const MAX_COMPARISONS = 500_000;

/**
 * A Yoga plugin that rejects operations with too many tokens, levels or aliases, or too high a cost. These checks
 * run before the standard validation rules, some of which take more than linear time.
 */
export function useOperationLimits(limits: Limits): Plugin {
  const limitThrower = (limit: keyof Limits, message: string) => (): never => {
    throw limitExceeded(limit, limits[limit], message);
  };
  const throwTooDeep = limitThrower("graphqlDepth", "The operation is nested too deeply");
  const rules = [
    maxDepthRule({ n: limits.graphqlDepth, flattenFragments: true, onReject: [throwTooDeep] }),
    maxAliasesRule({
      n: limits.graphqlAliases,
      allowList: [],
      onReject: [limitThrower("graphqlAliases", "The operation has too many aliases")],
    }),
    costLimitRule({
      maxCost: limits.graphqlCost,
      depthCostFactor: 1.2,
      ignoreIntrospection: false,
      onReject: [limitThrower("graphqlCost", "The operation would cost too much")],
    }),
  ];
  /** Runs `work`, and converts the errors by which graphql-js gives up into LIMIT_EXCEEDED. */
  function withLimitErrors<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      // graphql-js is recursive, so a few thousand levels of nesting overflow the stack.
      if (error instanceof RangeError) throwTooDeep();
      if (
        error instanceof GraphQLError &&
        /^Syntax Error: Document contains more tha. \d+ tokens/.test(error.message)
      ) {
        limitThrower("graphqlTokens", "The operation has too many tokens; pass large values as variables")();
      }
      throw error;
    }
  }
  return {
    onParse({ setParseFn }) {
      setParseFn((source: string | Source): DocumentNode => {
        const document = withLimitErrors(() => parse(source, { maxTokens: limits.graphqlTokens }));
        // An alias is repeated in the response for each record, and in the path of each error.
        for (let token = document.loc?.startToken ?? null; token; token = token.next) {
          if (token.kind === TokenKind.NAME && token.value.length > limits.nameLength)
            limitThrower("nameLength", "A name or an alias in the operation is too long")();
        }
        return document;
      });
    },
    onExecute: stopAtFirstInvalidVariable,
    onSubscribe: stopAtFirstInvalidVariable,
    onValidate({ validateFn, setValidationFn }) {
      setValidationFn((schema, document, ...rest) =>
        withLimitErrors(() => {
          // These rules throw when a limit is exceeded, so there is no result to check.
          validate(schema, document, rules);
          const errors: readonly GraphQLError[] = validateFn(schema, document, ...rest);
          if (!errors.some(({ message }) => message === "Validation aborted.")) return errors;
          throw limitExceeded("graphqlComparisons", MAX_COMPARISONS, "The operation repeats its fields too often");
        }),
      );
    },
  };
}

/** The executor reports up to 50 errors in variables, and each can quote all of them. Large variables get only one. */
function stopAtFirstInvalidVariable(event: {
  args: ExecutionArgs;
  setResultAndStopExecution(result: ExecutionResult): void;
}): void {
  const { schema, document, operationName, variableValues } = event.args;
  if (!variableValues || approximateSize(variableValues, SMALL_BODY_BYTES) <= SMALL_BODY_BYTES) return;
  const definitions = getOperationAST(document, operationName)?.variableDefinitions ?? [];
  const [error] = getVariableValues(schema, definitions, variableValues, { maxErrors: 1 }).errors ?? [];
  if (!error) return;
  // This is the status that the executor gives to an error in a variable.
  const extensions = { http: { status: 400 } };
  event.setResultAndStopExecution({ errors: [new GraphQLError(error.message, { nodes: error.nodes, extensions })] });
}
