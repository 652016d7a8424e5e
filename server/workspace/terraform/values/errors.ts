import type { FileRange } from "./unknown.js";

/**
 * An error that Terraform would report too. The functions `try` and `can` catch it, often thousands of times, so it does
 * not extend Error, which would record a stack trace each time.
 */
export class EvaluationError {
  message: string;
  /** The lint code under which the error is reported. */
  readonly code: "host-syntax" | "unknown-name" | "unescaped-placeholder";
  /** The evaluator sets this to the innermost expression that failed. */
  range: FileRange | undefined;

  constructor(message: string, code: EvaluationError["code"] = "host-syntax", range?: FileRange) {
    this.message = message;
    this.code = code;
    this.range = range;
  }
}

/** The evaluation has used up its work budget, or has built too large a value. `try` and `can` do not catch this. */
export class BudgetExceeded extends Error {}
