/** The shape of a function's entry. An entry feeds the checker, the engine, completion and the manual. */
import type { DqlLimits } from "../limits.js";
import type { TimeZone } from "../values/time.js";
import type { TypeName, Value } from "../values/value.js";

export interface Parameter {
  name: string;
  /**
   * The accepted types. Another type is an error if it is known before the run. During the run, another type or null
   * makes the call null without running its code. Leave this out to receive every value, null included.
   */
  types?: readonly TypeName[];
  /** The argument may be left out. It is written with its name, as in `decimals: 1`. */
  optional?: boolean;
  /** The parameter takes one or more arguments, which the code receives as one array. */
  repeated?: boolean;
  /** The argument must not depend on a record. */
  constant?: boolean;
}

export interface Signature {
  name: string;
  description: string;
  parameters: readonly Parameter[];
  /** The type of a result that is not null, if it is always the same. */
  returns?: TypeName;
}

/** What is fixed for one run of a query. */
export interface FunctionContext {
  /** The time at which the query started, in nanoseconds since the epoch. */
  now: bigint;
  timeZone: TimeZone;
  limits: DqlLimits;
}

/**
 * One value for each parameter, in their order. An optional argument that was left out is undefined. The engine reuses
 * this array for the next row, so the code must not keep it.
 */
export type Arguments = readonly (Value | undefined)[];

/** A scalar function has either `call` or `prepare`. */
export type ScalarFunction = Signature &
  (
    | { call(args: Arguments, context: FunctionContext): Value }
    | {
        /**
         * Runs once before any row, to compile a pattern or to refuse an argument with a DqlError. `constants` holds
         * the arguments that do not depend on a record, and undefined for the others.
         */
        prepare(constants: Arguments, context: FunctionContext): (args: Arguments) => Value;
      }
  );

/** The state of an aggregate for one group. */
export interface Accumulator {
  /** Takes the first argument for one row. Types that the parameter does not accept never get here, and usually not null. */
  add(value: Value, args: Arguments): void;
  result(): Value;
}

export interface AggregateContext extends FunctionContext {
  /** Counts bytes that an accumulator keeps against the query's memory, and throws if there is no room. */
  reserve(bytes: number): void;
}

export interface AggregateFunction extends Signature {
  /** The accumulator is also given nulls. */
  takesNulls?: boolean;
  /** Runs once before any row, and returns a function that makes the accumulator of one group. */
  prepare(constants: Arguments, context: AggregateContext): () => Accumulator;
}
