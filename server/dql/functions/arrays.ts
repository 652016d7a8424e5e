import { groupKey, sortOrder } from "../values/compare.js";
import { isArray, isNumber, type TypeName, type Value } from "../values/value.js";
import { extreme, percentile, Sum } from "./accumulators.js";
import { PERCENT, percentOf } from "./aggregates.js";
import type { Accumulator, FunctionContext, ScalarFunction } from "./definition.js";
import { constantOption, invalidArgument, optional, required } from "./parameters.js";
import { BoundedArray } from "./room.js";
import { joinValues } from "./strings.js";

type Elements = readonly Value[];

const ARRAY = required("array", "array");

/** An array is already within the limit for one value, so calculations on it reserve no memory. */
function reserveNothing(): void {}

function onArray(
  name: string,
  description: string,
  compute: (array: Elements) => Value,
  returns?: TypeName,
): ScalarFunction {
  return { name, description, parameters: [ARRAY], returns, call: ([array]) => compute(array as Elements) };
}

function accumulate(array: Elements, accumulator: Accumulator): Value {
  for (const element of array) if (element !== null) accumulator.add(element, []);
  return accumulator.result();
}

function withoutNulls(array: Elements): Value[] {
  return array.filter((element) => element !== null);
}

function flatten(array: Elements): Value[] {
  return array.flatMap((element) => (isArray(element) ? element : [element]));
}

/** The same large value may be named many times, so the size is checked while it is counted. */
function requireRoomForAll(values: Elements, context: FunctionContext): Elements {
  const bounded = new BoundedArray(context);
  for (const value of values) bounded.push(value);
  return bounded.values;
}

/** Each number minus the number before it. The first number, and whatever is no number, gives null. */
function differences(array: Elements): (number | null)[] {
  let previous: number | undefined;
  return array.map((element) => {
    if (!isNumber(element)) return null;
    const difference = previous === undefined ? null : Number(element) - previous;
    previous = Number(element);
    return difference;
  });
}

function cumulativeSum(array: Elements): Value {
  let total = 0;
  return array.map((element) => {
    if (!isNumber(element)) return null;
    total += Number(element);
    return total;
  });
}

function search(name: string, which: "first" | "last"): ScalarFunction {
  return {
    name,
    description: `Gives the position of the ${which} element that equals the value, or -1.`,
    parameters: [ARRAY, { name: "value" }],
    returns: "long",
    call([array, value = null]) {
      const keys = (array as Elements).map(groupKey);
      return BigInt(which === "first" ? keys.indexOf(groupKey(value)) : keys.lastIndexOf(groupKey(value)));
    },
  };
}

export const ARRAY_FUNCTIONS: readonly ScalarFunction[] = [
  {
    name: "array",
    description: "Makes an array of the values.",
    parameters: [{ name: "expression", repeated: true, optional: true }],
    returns: "array",
    call: ([values], context) => requireRoomForAll(values as Elements, context),
  },
  onArray("arraySize", "Counts the elements, including nulls.", (array) => BigInt(array.length), "long"),
  onArray("arrayFirst", "Gives the first element that is not null.", (array) => withoutNulls(array)[0] ?? null),
  onArray("arrayLast", "Gives the last element that is not null.", (array) => withoutNulls(array).at(-1) ?? null),
  onArray("arraySum", "Adds the numbers or durations.", (array) => accumulate(array, new Sum())),
  onArray("arrayAvg", "Gives the mean of the numbers or durations.", (array) => accumulate(array, new Sum(true))),
  onArray("arrayMin", "Gives the least element.", (array) => accumulate(array, extreme(-1, reserveNothing))),
  onArray("arrayMax", "Gives the greatest element.", (array) => accumulate(array, extreme(1, reserveNothing))),
  onArray("arrayMedian", "Gives the 50th percentile.", (array) => accumulate(array, percentile(50, reserveNothing))),
  {
    name: "arrayPercentile",
    description: "Gives a percentile from 0 to 100 of the numbers or durations.",
    parameters: [ARRAY, PERCENT],
    prepare([, value]) {
      const percent = percentOf(value);
      return ([array]) => accumulate(array as Elements, percentile(percent, reserveNothing));
    },
  },
  onArray("arrayRemoveNulls", "Leaves out the nulls.", withoutNulls, "array"),
  onArray("arrayReverse", "Reverses the order of the elements.", (array) => [...array].reverse(), "array"),
  onArray(
    "arrayDistinct",
    "Leaves out repeated elements.",
    (array) => [...new Map(array.map((element) => [groupKey(element), element])).values()],
    "array",
  ),
  onArray("arrayFlatten", "Replaces each nested array with its elements, one level deep.", flatten, "array"),
  onArray("arrayCumulativeSum", "Replaces each number with the sum up to it.", cumulativeSum, "array"),
  onArray(
    "arrayDiff",
    "Replaces each number with its difference from the number before it. The first becomes null.",
    differences,
    "array",
  ),
  onArray(
    "arrayDelta",
    "Replaces each number with its increase over the number before it, or with 0 if it fell. The first becomes null.",
    (array) => differences(array).map((difference) => (difference === null ? null : Math.max(0, difference))),
    "array",
  ),
  {
    name: "arrayConcat",
    description: "Joins arrays into one. The result is null if an argument is no array.",
    parameters: [{ ...ARRAY, repeated: true }],
    returns: "array",
    call: ([arrays], context) =>
      (arrays as Elements).every(isArray) ? flatten(requireRoomForAll(arrays as Elements, context)) : null,
  },
  {
    name: "arraySort",
    description:
      'Sorts the elements, with nulls last. The direction is `"ascending"`, which is the default, or `"descending"`.',
    parameters: [ARRAY, constantOption("direction", "string")],
    returns: "array",
    prepare([, direction = "ascending"]) {
      if (direction !== "ascending" && direction !== "descending")
        throw invalidArgument('`direction` must be "ascending" or "descending".');
      const sign = direction === "ascending" ? 1 : -1;
      return ([array]) =>
        [...(array as Elements)].sort(
          (left, right) => (left === null || right === null ? 1 : sign) * sortOrder(left, right),
        );
    },
  },
  {
    name: "arrayElement",
    description: "Gives the element at a position, from zero. Negative positions count from the end.",
    parameters: [ARRAY, required("index", "long")],
    call: ([array, index]) => (array as Elements).at(Number(index)) ?? null,
  },
  {
    name: "arraySlice",
    description: "Gives the elements that start at `from` and end before `to`. Negative positions count from the end.",
    parameters: [ARRAY, optional("from", "long"), optional("to", "long")],
    returns: "array",
    call: ([array, from = 0, to = Infinity]) => (array as Elements).slice(Number(from), Number(to)),
  },
  search("arrayIndexOf", "first"),
  search("arrayLastIndexOf", "last"),
  {
    name: "arrayToString",
    description: "Joins the elements into one string, leaving out nulls.",
    parameters: [ARRAY, optional("delimiter", "string")],
    returns: "string",
    call: ([array, delimiter = ""], context) => joinValues(array as Elements, delimiter as string, context),
  },
];
