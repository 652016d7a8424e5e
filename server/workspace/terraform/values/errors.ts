import type { FileRange } from "./unknown.js";

/** An error that Terraform would report too. The functions `try` and `can` catch it. */
export class EvaluationError extends Error {
  /** The lint code under which the error is reported. */
  readonly code: "host-syntax" | "unknown-name" | "unescaped-placeholder";
  /** The evaluator sets this to the innermost expression that failed. */
  range: FileRange | undefined;

  constructor(message: string, code: EvaluationError["code"] = "host-syntax", range?: FileRange) {
    super(message);
    this.code = code;
    this.range = range;
  }
}

/** The evaluation has used up its work budget, or has built too large a value. `try` and `can` do not catch this. */
export class BudgetExceeded extends Error {}
