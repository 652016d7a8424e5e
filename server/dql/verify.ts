/** Checks a query without running it. */
import { CompiledQuery } from "./check/query.js";
import type { DqlError, Notification } from "./errors.js";
import { Execution } from "./execution.js";
import type { DqlLimits } from "./limits.js";
import { memorySource } from "./memory-source.js";

export interface Verification {
  valid: boolean;
  /** At most one for each command, in the order of the text. */
  errors: DqlError[];
  notifications: Notification[];
  canonicalQuery?: string;
  /** The tables, views and system objects that the query reads. Whether they exist is not checked. */
  objects: string[];
}

/** With `allowVariables`, a dashboard's `$variable` is no error. */
export function verifyQuery(
  query: string,
  options: { allowVariables?: boolean; limits?: Partial<DqlLimits> } = {},
): Verification {
  const execution = new Execution(memorySource({}), { limits: options.limits });
  const compiled = new CompiledQuery(query, execution, options.allowVariables);
  const valid = compiled.errors.length === 0;
  return {
    valid,
    errors: compiled.errors,
    notifications: execution.notifications,
    canonicalQuery: valid ? compiled.canonicalText : undefined,
    objects: [...compiled.objects],
  };
}
