/** Work is counted in steps and not in seconds, so that the same input gets the same answer on every machine. */
export interface Budget {
  steps: number;
}

export const DEFAULT_BUDGET = 50_000_000;

export class OutOfBudget extends Error {}

export function spend(budget: Budget, steps: number): void {
  budget.steps -= steps;
  if (budget.steps < 0) throw new OutOfBudget();
}

/** Undefined when the budget runs out. */
export function withinBudget<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof OutOfBudget) return undefined;
    throw error;
  }
}
