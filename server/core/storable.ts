/**
 * Checks that a value can pass through PostgreSQL and JSON unchanged. The `…Problem` functions return the reason why it
 * cannot, as the end of a sentence, and the `check…` functions throw it.
 */
import { badInput, limitExceeded } from "./errors.js";

export function textProblem(text: string): string | undefined {
  if (text.includes("\0")) return "holds a NUL character (U+0000), which cannot be stored";
  if (!text.isWellFormed()) return "holds a lone surrogate, which is not valid Unicode";
  return undefined;
}

/** The HTTP layer parses an integer above 2^53 as a bigint, so that it is refused here instead of being rounded. */
export function scalarProblem(value: unknown): string | undefined {
  if (typeof value === "string") return textProblem(value);
  if (typeof value === "bigint") return "is an integer past 2^53, which JSON readers would round; send it as a string";
  if (typeof value === "number" && !Number.isFinite(value)) return "is not a finite number";
  return undefined;
}

/** `subject` starts the error message, as in "The description". */
export function checkText(text: string, subject: string): void {
  const problem = textProblem(text);
  if (problem) throw badInput(`${subject} ${problem}.`);
}

const MAX_DEPTH = 64;

export function checkJson(value: unknown, subject: string, depth = 0): void {
  const problem = scalarProblem(value);
  if (problem) throw badInput(`${subject} ${problem}.`);
  if (typeof value !== "object" || value === null) return;
  if (depth >= MAX_DEPTH) throw limitExceeded("jsonDepth", MAX_DEPTH, `${subject} is nested too deeply`);
  for (const [key, item] of Object.entries(value)) {
    checkText(key, subject);
    checkJson(item, subject, depth + 1);
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
