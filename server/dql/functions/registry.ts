/** All scalar functions and aggregates. */
import type { AggregateFunction, ScalarFunction } from "./definition.js";

export const SCALAR_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "isNull",
    description: "Tests whether a value is null.",
    parameters: [{ name: "expression" }],
    returns: "boolean",
    call: ([value]) => value === null,
  },
  {
    name: "lower",
    description: "Converts a string to lower case.",
    parameters: [{ name: "expression", types: ["string"] }],
    returns: "string",
    call: ([text]) => (text as string).toLowerCase(),
  },
];

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  {
    name: "count",
    description: "Counts the records.",
    parameters: [],
    returns: "long",
    prepare: () => () => {
      let count = 0;
      return { add: () => void count++, result: () => BigInt(count) };
    },
  },
];
