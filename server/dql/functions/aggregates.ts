import { compare, groupKey, sortOrder } from "../values/compare.js";
import { isArray, sizeOf, type Value } from "../values/value.js";
import { Choice, correlation, extreme, percentile, percentiles, type Reserve, Sum, variance } from "./accumulators.js";
import type { Accumulator, AggregateFunction, Parameter } from "./definition.js";
import { ANY_VALUE, constantOption, invalidArgument, NUMBER, NUMBER_TYPES, required } from "./parameters.js";

const QUANTITY = required("expression", ...NUMBER_TYPES, "duration");
const RANKED = required("expression", ...NUMBER_TYPES, "duration", "timestamp");
const PRECISION = constantOption("precision", "long");
export const PERCENT: Parameter = { name: "percentile", types: NUMBER_TYPES, constant: true };

export function percentOf(value: Value | undefined): number {
  if (value === null || !(Number(value) >= 0 && Number(value) <= 100))
    throw invalidArgument("A percentile must be from 0 to 100.");
  return Number(value);
}

function aggregate(
  name: string,
  description: string,
  parameter: Parameter,
  start: (reserve: Reserve) => Accumulator,
): AggregateFunction {
  return {
    name,
    description,
    parameters: [parameter],
    prepare: (_, context) => () => start((bytes) => context.reserve(bytes)),
  };
}

function countTrue(): Accumulator {
  let count = 0;
  return {
    add(value) {
      if (value === true) count++;
    },
    result: () => BigInt(count),
  };
}

function shareBelow(bound: Value): Accumulator {
  let [count, below] = [0, 0];
  return {
    add(value) {
      const order = compare(value, bound);
      if (order === null) return;
      count++;
      if (order < 0) below++;
    },
    result: () => (count === 0 ? null : below / count),
  };
}

/** Adds the value's key to the set, and returns whether it is new. */
function remember(keys: Set<string>, value: Value, reserve: Reserve): boolean {
  const key = groupKey(value);
  if (keys.has(key)) return false;
  reserve(32 + sizeOf(key));
  keys.add(key);
  return true;
}

function distinctCount(name: string, description: string, ...options: Parameter[]): AggregateFunction {
  const start = (reserve: Reserve): Accumulator => {
    const keys = new Set<string>();
    return { add: (value) => void remember(keys, value, reserve), result: () => BigInt(keys.size) };
  };
  return { ...aggregate(name, description, ANY_VALUE, start), parameters: [ANY_VALUE, ...options], returns: "long" };
}

function leavesOf(value: Value): readonly Value[] {
  return isArray(value) ? value.flatMap(leavesOf) : [value];
}

function collector(name: string, what: string, isDistinct: boolean): AggregateFunction {
  return {
    name,
    description: `Collects ${what}, including null, in an array of at most \`maxLength\` elements. With \`expand\`, it collects the elements of arrays, however deeply they are nested.`,
    parameters: [ANY_VALUE, constantOption("expand", "boolean"), constantOption("maxLength", "long")],
    returns: "array",
    takesNulls: true,
    prepare([, expand, maxLength], context) {
      const limit = Number(maxLength ?? Infinity);
      if (limit < 1) throw invalidArgument("`maxLength` must be at least 1.");
      const reserve: Reserve = (bytes) => context.reserve(bytes);
      return () => {
        const values: Value[] = [];
        const keys = isDistinct ? new Set<string>() : undefined;
        return {
          add(value) {
            for (const element of expand ? leavesOf(value) : [value]) {
              if (values.length >= limit) return;
              if (keys && !remember(keys, element, reserve)) continue;
              reserve(sizeOf(element));
              values.push(element);
            }
          },
          result: () => (values.length > 0 ? values : null),
        };
      };
    },
  };
}

function take(name: string, what: string, replaces: Choice["replaces"]): AggregateFunction {
  return aggregate(name, `Gives ${what}.`, ANY_VALUE, (reserve) => new Choice(replaces, reserve));
}

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  { name: "count", description: "Counts the records.", parameters: [], returns: "long", prepare: () => countTrue },
  {
    name: "countIf",
    description: "Counts the records for which the condition is true.",
    parameters: [required("expression", "boolean")],
    returns: "long",
    prepare: () => countTrue,
  },
  distinctCount("countDistinct", "Counts the different values. It is exact at any `precision`.", PRECISION),
  distinctCount("countDistinctExact", "Counts the different values exactly."),
  distinctCount("countDistinctApprox", "Counts the different values. It is exact at any `precision`.", PRECISION),
  aggregate("sum", "Adds numbers, which gives a double, or durations.", QUANTITY, () => new Sum()),
  aggregate("avg", "Gives the mean of numbers or durations.", QUANTITY, () => new Sum(true)),
  aggregate("min", "Gives the least value, or null if the types are mixed.", ANY_VALUE, (reserve) =>
    extreme(-1, reserve),
  ),
  aggregate("max", "Gives the greatest value, or null if the types are mixed.", ANY_VALUE, (reserve) =>
    extreme(1, reserve),
  ),
  aggregate("median", "Gives the 50th percentile.", RANKED, (reserve) => percentile(50, reserve)),
  {
    name: "percentile",
    description:
      "Gives a percentile from 0 to 100 of numbers, durations or timestamps. It is exact, and interpolates between values.",
    parameters: [RANKED, PERCENT],
    prepare([, value], context) {
      const percent = percentOf(value);
      return () => percentile(percent, (bytes) => context.reserve(bytes));
    },
  },
  {
    name: "percentiles",
    description: "Gives an array with several percentiles.",
    parameters: [RANKED, { ...PERCENT, repeated: true }],
    returns: "array",
    prepare([, values], context) {
      const percents = (values as Value[]).map(percentOf);
      return () => percentiles(percents, (bytes) => context.reserve(bytes));
    },
  },
  {
    name: "percentRank",
    description: "Gives the share of the values, from 0 to 1, that are less than `value`.",
    parameters: [RANKED, { ...RANKED, name: "value", constant: true }],
    returns: "double",
    prepare:
      ([, bound = null]) =>
      () =>
        shareBelow(bound),
  },
  {
    name: "correlation",
    description: "Gives Pearson's correlation of two numbers, or null if one of them never changes.",
    parameters: [required("expression1", ...NUMBER_TYPES), required("expression2", ...NUMBER_TYPES)],
    returns: "double",
    prepare: () => correlation,
  },
  aggregate("variance", "Gives the variance of the values as a whole population.", NUMBER, () =>
    variance((value) => value),
  ),
  aggregate("stddev", "Gives the standard deviation of the values as a whole population.", NUMBER, () =>
    variance(Math.sqrt),
  ),
  take("takeFirst", "the first value", () => false),
  take("takeLast", "the last value", () => true),
  take("first", "the first value. It is an older name of `takeFirst`", () => false),
  take("last", "the last value. It is an older name of `takeLast`", () => true),
  take("takeAny", "one of the values", () => false),
  take("takeMin", "the value that sorts first, whatever its type", (candidate, kept) => sortOrder(candidate, kept) < 0),
  take("takeMax", "the value that sorts last, whatever its type", (candidate, kept) => sortOrder(candidate, kept) > 0),
  collector("collectArray", "the values", false),
  collector("collectDistinct", "the different values", true),
];
