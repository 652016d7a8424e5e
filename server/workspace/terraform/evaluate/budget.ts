import { BudgetExceeded } from "../values/errors.js";
import { CHARACTERS_PER_WEIGHT, MAX_WEIGHT } from "../values/value.js";

/** One step is about the work of evaluating one expression. Using them all takes a few seconds. */
export const DEFAULT_STEPS = 30_000_000;

/** Expressions, references, templates and modules all nest on JavaScript's stack, which holds about twice as many. */
const MAX_DEPTH = 600;

/** Bounds the time, the memory and the stack that the evaluation of one configuration can use. */
export class Budget {
  #remaining: number;
  #depth = 0;
  readonly #steps: number;

  constructor(steps = DEFAULT_STEPS) {
    this.#steps = steps;
    this.#remaining = steps;
  }

  spend(steps: number): void {
    this.#remaining -= steps;
    if (this.#remaining < 0)
      throw new BudgetExceeded(
        `Evaluating the configuration takes more than ${this.#steps.toLocaleString("en")} steps.`,
      );
  }

  /** Pays for a value before it is built, so that too large a value never takes up memory. */
  reserve(weight: number): void {
    if (weight > MAX_WEIGHT) throw new BudgetExceeded("A value is too large to evaluate.");
    this.spend(weight);
  }

  reserveCharacters(count: number): void {
    this.reserve(count / CHARACTERS_PER_WEIGHT);
  }

  nested<Result>(work: () => Result): Result {
    this.enter();
    try {
      return work();
    } finally {
      this.leave();
    }
  }

  /** Each call that returns must be followed by one call of `leave`. */
  enter(): void {
    this.spend(1);
    if (this.#depth >= MAX_DEPTH)
      throw new BudgetExceeded(
        `Expressions, references, templates or modules are nested more than ${MAX_DEPTH} levels deep.`,
      );
    this.#depth++;
  }

  leave(): void {
    this.#depth--;
  }
}
