import { costLimitRule } from "@escape.tech/graphql-armor-cost-limit";
import { maxAliasesRule } from "@escape.tech/graphql-armor-max-aliases";
import { maxDepthRule } from "@escape.tech/graphql-armor-max-depth";
import { type DocumentNode, GraphQLError, parse, type Source, validate } from "graphql";
import type { Plugin } from "graphql-yoga";
import { limitExceeded } from "../core/errors.js";
import type { Limits } from "../core/limits.js";

/** graphql-js's own budget for comparing the fields that share a name. */
const MAX_COMPARISONS = 500_000;

/** Refuses an operation that is too large, before the rules whose time grows faster than its size. */
export function useLimits(limits: Limits): Plugin {
  const refuse = (limit: keyof Limits, message: string) => (): never => {
    throw limitExceeded(limit, limits[limit], message);
  };
  const tooDeep = refuse("graphqlDepth", "The operation is nested too deeply");
  const rules = [
    maxDepthRule({ n: limits.graphqlDepth, flattenFragments: true, onReject: [tooDeep] }),
    maxAliasesRule({
      n: limits.graphqlAliases,
      allowList: [],
      onReject: [refuse("graphqlAliases", "The operation has too many aliases")],
    }),
    costLimitRule({
      maxCost: limits.graphqlCost,
      depthCostFactor: 1.2,
      ignoreIntrospection: false,
      onReject: [refuse("graphqlCost", "The operation would cost too much")],
    }),
  ];
  function guarded<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      // graphql-js recurses, and so overflows the stack on nesting of a few thousand levels.
      if (error instanceof RangeError) tooDeep();
      if (
        error instanceof GraphQLError &&
        /^Syntax Error: Document contains more tha. \d+ tokens/.test(error.message)
      ) {
        refuse("graphqlTokens", "The operation has too many tokens; pass large values as variables")();
      }
      throw error;
    }
  }
  return {
    onParse({ setParseFn }) {
      setParseFn(
        (source: string | Source): DocumentNode => guarded(() => parse(source, { maxTokens: limits.graphqlTokens })),
      );
    },
    onValidate({ validateFn, setValidationFn }) {
      setValidationFn((schema, document, ...rest) =>
        guarded(() => {
          validate(schema, document, rules);
          const errors: readonly GraphQLError[] = validateFn(schema, document, ...rest);
          if (!errors.some(({ message }) => message === "Validation aborted.")) return errors;
          throw limitExceeded("graphqlComparisons", MAX_COMPARISONS, "The operation repeats its fields too often");
        }),
      );
    },
  };
}
