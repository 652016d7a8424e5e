import type { FileFinding } from "../../account/declarations.js";
import { EvaluationError } from "../values/errors.js";
import { type FileRange, Unknown, type UnknownCause } from "../values/unknown.js";

/** Collects the errors in a configuration. An error in a loop or in a module is reported once for each message. */
export class Problems {
  readonly #findings = new Map<string, FileFinding>();

  get findings(): FileFinding[] {
    return [...this.#findings.values()];
  }

  report(code: EvaluationError["code"], message: string, { file, start, end }: FileRange): void {
    this.#findings.set(`${file}:${start}:${message}`, { code, severity: "error", message, file, span: { start, end } });
  }

  addAll(others: Problems): void {
    for (const [key, finding] of others.#findings) this.#findings.set(key, finding);
  }

  /**
   * Runs an evaluation. If it fails, the error is reported and the result is unknown, so that one error hides nothing
   * else. `isSilent` is for an instance that may not exist, in which case Terraform would never meet the error.
   */
  catching<Result>(evaluate: () => Result, locate: () => FileRange, isSilent: boolean): Result | Unknown {
    try {
      return evaluate();
    } catch (error) {
      if (error instanceof Unknown) return error;
      if (!(error instanceof EvaluationError)) throw error;
      const range = error.range ?? locate();
      if (!isSilent) this.report(error.code, error.message, range);
      return new Unknown(errorCause(error.message, range));
    }
  }
}

export function errorCause(message: string, range: FileRange): UnknownCause {
  return { reason: `There is an error in ${range.file}. ${message}`, remedy: "Correct that error.", range };
}
