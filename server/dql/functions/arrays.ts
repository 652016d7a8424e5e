import { calculate } from "../expressions/arithmetic.js";
import { groupKey, sortOrder } from "../values/compare.js";
import { isArray, isNumber, type TypeName, type Value } from "../values/value.js";
import { extreme, percentile } from "./accumulators.js";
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

/** Each number's increase over the last number before it. The first number, and whatever is no number, gives null. */
function increases(array: Elements): Value {
  let previous: number | undefined;
  return array.map((element) => {
    if (!isNumber(element)) return null;
    const increase = previous === undefined ? null : Math.max(0, Number(element) - previous);
    previous = Number(element);
    return increase;
  });
}

function isSeries(array: Elements): array is readonly (bigint | number | null)[] {
  return array.every((element) => element === null || isNumber(element));
}

function cumulativeSum(array: Elements): Value {
  if (!isSeries(array)) return null;
  let sum: number | null = null;
  return array.map((element) => {
    if (element !== null) sum = (sum ?? 0) + Number(element);
    return sum;
  });
}

function total(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}

function mean(numbers: readonly number[]): number {
  return numbers.length === 0 ? 0 : total(numbers) / numbers.length;
}

function numbersOf(array: Elements): number[] {
  return array.filter(isNumber).map(Number);
}

const MAX_WINDOW = 60;

function moving(name: string, what: string, combine: (numbers: number[]) => number): ScalarFunction {
  return {
    name,
    description: `Replaces each element with the ${what} of the window that ends at it, which has up to ${MAX_WINDOW} elements. An array that holds anything but numbers and nulls gives null.`,
    parameters: [ARRAY, { ...required("windowSize", "long"), constant: true }],
    returns: "array",
    prepare([, windowSize]) {
      const size = Number(windowSize);
      if (!(size >= 1 && size <= MAX_WINDOW)) throw invalidArgument(`\`windowSize\` must be from 1 to ${MAX_WINDOW}.`);
      return ([value]) => {
        const array = value as Elements;
        if (!isSeries(array)) return null;
        return array.map((_, index) => {
          const numbers = numbersOf(array.slice(Math.max(0, index + 1 - size), index + 1));
          return numbers.length === 0 ? null : combine(numbers);
        });
      };
    },
  };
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
  onArray("arraySum", "Adds the numbers, and gives 0 if there are none.", (array) => total(numbersOf(array)), "double"),
  onArray(
    "arrayAvg",
    "Gives the mean of the numbers, or 0 if there are none.",
    (array) => mean(numbersOf(array)),
    "double",
  ),
  onArray("arrayMin", "Gives the least element.", (array) => accumulate(array, extreme(-1, reserveNothing))),
  onArray("arrayMax", "Gives the greatest element.", (array) => accumulate(array, extreme(1, reserveNothing))),
  onArray("arrayMedian", "Gives the 50th percentile.", (array) => accumulate(array, percentile(50, reserveNothing))),
  {
    name: "arrayPercentile",
    description: "Gives a percentile from 0 to 100 of the numbers, durations or timestamps.",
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
    "Leaves out repeated elements, and sorts the rest.",
    (array) => [...new Map(array.map((element) => [groupKey(element), element])).values()].sort(sortOrder),
    "array",
  ),
  onArray("arrayFlatten", "Replaces each nested array with its elements, one level deep.", flatten, "array"),
  onArray(
    "arrayCumulativeSum",
    "Replaces each element with the sum up to it. An array that holds anything but numbers and nulls gives null.",
    cumulativeSum,
    "array",
  ),
  moving("arrayMovingSum", "sum", total),
  moving("arrayMovingAvg", "mean", mean),
  moving("arrayMovingMin", "least number", (numbers) => Math.min(...numbers)),
  moving("arrayMovingMax", "greatest number", (numbers) => Math.max(...numbers)),
  onArray(
    "arrayDiff",
    "Subtracts from each element the one directly before it. The first becomes null.",
    (array) => array.map((element, index) => calculate("-", element, array[index - 1] ?? null)),
    "array",
  ),
  onArray(
    "arrayDelta",
    "Replaces each number with its increase over the last number before it, or with 0 if it fell. The first becomes null.",
    increases,
    "array",
  ),
  {
    name: "arrayConcat",
    description: "Joins arrays into one, and skips arguments that are no arrays. If none is an array, it gives null.",
    parameters: [{ ...ARRAY, repeated: true }],
    returns: "array",
    call([values], context) {
      const arrays = (values as Elements).filter(isArray);
      return arrays.length > 0 ? flatten(requireRoomForAll(arrays, context)) : null;
    },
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
