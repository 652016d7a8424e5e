import { limitExceeded } from "../core/errors.js";
import type { Limits } from "../core/limits.js";

export function checkBatchSize(size: number, limits: Limits): void {
  if (size > limits.recordsPerRequest)
    throw limitExceeded("recordsPerRequest", limits.recordsPerRequest, `The request has ${size} records`);
}
