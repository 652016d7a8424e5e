import type { FileRange, Unknown } from "../values/unknown.js";
import type { Value } from "../values/value.js";

/** The arguments and nested blocks of a resource, or of a block inside it. */
export interface ResourceBody {
  /** Set if it is unknown whether the resource exists, or how many times. */
  readonly uncertainty?: Unknown;
  /** For a block that a `dynamic` block generated, the key and the value that it was generated for. */
  readonly iteration?: readonly Value[];
  /** Returns null for an argument that is not set. */
  argument(name: string): Value;
  nestedBlocks(type: string): (ResourceBody | Unknown)[];
  /** Returns where an argument is written, or else where the block starts. */
  locate(name?: string): FileRange;
  /** Runs code that uses an argument. If that fails, the error is reported there and the result is unknown. */
  checking<Result>(name: string, use: () => Result): Result | Unknown;
}
