/**
 * Limits the solver's work, since some formulas take exponential time. Work is counted in steps rather than seconds,
 * so that the same input gets the same answer on every machine. Matching one pattern costs about one step, and the
 * callers of `spend` charge more for slower operations.
 *
 * For example, with `budget = { steps: 30 }`, `spend(budget, 20)` leaves 10 steps. A second such call throws
 * OutOfBudget, the enclosing `withinBudget` returns undefined, and its caller reports the result as unknown.
 */
export interface Budget {
  /** The steps that remain. The number is negative once the budget has run out. */
  steps: number;
}

export const DEFAULT_BUDGET = 50_000_000;

export class OutOfBudget extends Error {}

export function spend(budget: Budget, steps: number): void {
  budget.steps -= steps;
  if (budget.steps < 0) throw new OutOfBudget();
}

/** Returns the result of `work`, or undefined if it runs out of budget. */
export function withinBudget<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof OutOfBudget) return undefined;
    throw error;
  }
}
