/** Keeps a function from building a value that is far larger than its arguments. */
import { dqlLimitExceeded } from "../limits.js";
import { sizeOf, type Value } from "../values/value.js";
import type { FunctionContext } from "./definition.js";

/** Refuses a string or an array before it is built, if it would be larger than a value may be. */
export function requireRoom(bytes: number, { limits }: FunctionContext): void {
  if (bytes > limits.dqlValueBytes) throw dqlLimitExceeded(limits, "dqlValueBytes", "A computed value is too large");
}

/** An array that refuses to grow larger than a value may be. */
export class BoundedArray {
  readonly values: Value[] = [];
  #bytes = 0;

  constructor(readonly context: FunctionContext) {}

  push(value: Value): void {
    this.#bytes += sizeOf(value);
    requireRoom(this.#bytes, this.context);
    this.values.push(value);
  }
}
