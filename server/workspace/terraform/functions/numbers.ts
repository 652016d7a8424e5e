import { checkedNumber } from "../evaluate/operators.js";
import { EvaluationError } from "../values/errors.js";
import { asInteger, asNumber, asSequence, asString } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Sequence } from "../values/value.js";
import { atLeast, type FunctionTable } from "./definition.js";

/** This is Terraform's own limit. */
const MAX_RANGE_LENGTH = 1024;

export const NUMBER_FUNCTIONS: FunctionTable = {
  abs: { arity: 1, run: ([number]) => Math.abs(asNumber(number)) },
  ceil: { arity: 1, run: ([number]) => Math.ceil(asNumber(number)) || 0 },
  floor: { arity: 1, run: ([number]) => Math.floor(asNumber(number)) || 0 },
  signum: { arity: 1, run: ([number]) => Math.sign(asInteger(number)) || 0 },
  pow: { arity: 2, run: ([base, power]) => checkedNumber(asNumber(base) ** asNumber(power)) },
  max: { arity: atLeast(1), run: (numbers) => numbers.map(asNumber).reduce((a, b) => Math.max(a, b)) },
  min: { arity: atLeast(1), run: (numbers) => numbers.map(asNumber).reduce((a, b) => Math.min(a, b)) },
  sum: {
    arity: 1,
    run([list]) {
      const numbers = asSequence(list).items.map(asNumber);
      if (numbers.length === 0) throw new EvaluationError("An empty list has no sum.");
      return checkedNumber(numbers.reduce((a, b) => a + b));
    },
  },
  parseint: {
    arity: 2,
    run([text, baseValue]) {
      const [digits, base] = [asString(text), asInteger(baseValue)];
      const isValid =
        /^[+-]?\w+$/.test(digits) &&
        [...digits.replace(/^[+-]/, "")].every((digit) => Number.parseInt(digit, 36) < base);
      if (!isValid || !(text instanceof Text))
        throw new EvaluationError(`This is not a string of digits in base ${base}.`);
      return checkedNumber(Number.parseInt(digits, base));
    },
  },
  range: {
    arity: [1, 3],
    run(args, { budget }) {
      const numbers = args.map(asNumber);
      const [start = 0, limit = 0, step = limit < start ? -1 : 1] = numbers.length === 1 ? [0, ...numbers] : numbers;
      if (start === limit) return new Sequence("list", []);
      if (step === 0 || (limit - start) * step < 0)
        throw new EvaluationError("The step of this range does not lead to its end.");
      const length = Math.ceil((limit - start) / step);
      if (length > MAX_RANGE_LENGTH) throw new EvaluationError(`A range may have at most ${MAX_RANGE_LENGTH} numbers.`);
      budget.spend(length);
      return new Sequence(
        "list",
        Array.from({ length }, (_, index) => start + index * step),
      );
    },
  },
};
