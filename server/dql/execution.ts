/** The state of one run of a query: its clock, its memory, its notifications, and its turns on the event loop. */

import { quoted } from "../core/errors.js";
import type { Micros } from "../core/time.js";
import { DqlError, type Notification } from "./errors.js";
import type { AggregateContext } from "./functions/definition.js";
import { DEFAULT_DQL_LIMITS, type DqlLimits, dqlLimitExceeded } from "./limits.js";
import type { DataSource, SourceContext } from "./source.js";
import { NANOS_PER_UNIT, TimeZone } from "./values/time.js";
import { type Row, sizeOf, Timeframe, type Value } from "./values/value.js";

export interface RunOptions {
  now?: Micros;
  /** The timeframe of a query that names none. It defaults to the last two hours. */
  from?: Micros;
  to?: Micros;
  timezone?: string;
  /** The number of records at which the result is cut. It defaults to 1,000, or to a `limit` that ends the query. */
  maxResultRecords?: number;
  maxResultBytes?: number;
  limits?: Partial<DqlLimits>;
  signal?: AbortSignal;
  /** Awaited after about every 2 ms of work, so that other requests can run. */
  takeTurn?: () => Promise<void>;
}

/** A stream of records. */
export type Batches = AsyncIterable<Row[]> | Iterable<Row[]>;

export const DEFAULT_TIMEFRAME_LENGTH = 2n * NANOS_PER_UNIT.h;
/** Another request waits for one turn at each of its own steps, so turns are short. */
const TURN_MILLISECONDS = 2;
const BATCH_ROWS = 1000;
const BATCH_BYTES = 1024 * 1024;
/** Reading the clock costs as much as a simple step, so it is read only once in this many steps. */
const STEPS_PER_CLOCK_READING = 16;

export function nanosOf(micros: Micros): bigint {
  return BigInt(Math.round(micros)) * NANOS_PER_UNIT.us;
}

export class Execution implements AggregateContext, SourceContext {
  readonly now: bigint;
  readonly timeZone: TimeZone;
  readonly limits: DqlLimits;
  readonly signal: AbortSignal | undefined;
  readonly defaultTimeframe: Timeframe;
  readonly notifications: Notification[] = [];
  readonly startedAt = performance.now();
  scannedRecords = 0;
  /** The total size of the strings, arrays and records that expressions have made. */
  computedBytes = 0;
  #heldBytes = 0;
  #turnStartedAt = this.startedAt;
  #steps = 0;
  readonly #takeTurn: (() => Promise<void>) | undefined;

  constructor(
    readonly source: DataSource,
    options: RunOptions,
  ) {
    this.now = nanosOf(options.now ?? Date.now() * 1000);
    this.limits = { ...DEFAULT_DQL_LIMITS, ...options.limits };
    this.signal = options.signal;
    this.#takeTurn = options.takeTurn;
    const end = options.to === undefined ? this.now : nanosOf(options.to);
    const start = options.from === undefined ? end - DEFAULT_TIMEFRAME_LENGTH : nanosOf(options.from);
    if (start > end) throw new DqlError("INVALID_TIMEFRAME", "The timeframe ends before it starts.");
    this.defaultTimeframe = new Timeframe(start, end);
    try {
      this.timeZone = new TimeZone(options.timezone);
    } catch {
      throw new DqlError("INVALID_PARAMETER", `There is no time zone ${quoted(options.timezone ?? "")}.`);
    }
  }

  readonly notify = (notification: Notification): void => {
    if (!this.notifications.some(({ message }) => message === notification.message))
      this.notifications.push(notification);
  };

  /** Counts memory that the query holds. A negative number gives memory back. */
  readonly reserve = (bytes: number): void => {
    this.#heldBytes += bytes;
    if (this.#heldBytes > this.limits.dqlMemoryBytes)
      throw dqlLimitExceeded(
        this.limits,
        "dqlMemoryBytes",
        "The query needs too much memory. Filter or summarize earlier",
      );
  };

  /** Checks the size of a value that an expression has made. */
  checkSize(value: Value): Value {
    if (typeof value !== "string" && (typeof value !== "object" || value === null)) return value;
    const bytes = sizeOf(value);
    if (bytes > this.limits.dqlValueBytes)
      throw dqlLimitExceeded(this.limits, "dqlValueBytes", "A computed value is too large");
    this.computedBytes += bytes;
    return value;
  }

  /** Counts a small piece of work that cannot pause, and throws if the query's time is up. */
  step(): void {
    if (++this.#steps % (STEPS_PER_CLOCK_READING * 16) === 0) this.#checkTime();
  }

  /** Counts a small piece of work, and returns whether the caller should now await `pause`. */
  shouldPause(): boolean {
    if (++this.#steps < STEPS_PER_CLOCK_READING) return false;
    this.#steps = 0;
    return performance.now() - this.#turnStartedAt > TURN_MILLISECONDS;
  }

  /** Lets other requests run if this one has had its turn, and throws if the query was cancelled or its time is up. */
  async pause(): Promise<void> {
    if (performance.now() - this.#turnStartedAt > TURN_MILLISECONDS) {
      await this.#takeTurn?.();
      this.#turnStartedAt = performance.now();
    }
    this.#checkTime();
  }

  #checkTime(): void {
    this.signal?.throwIfAborted();
    if (performance.now() - this.startedAt > this.limits.queryMilliseconds)
      throw dqlLimitExceeded(this.limits, "queryMilliseconds", "The query took too long");
  }

  async forEach(input: Batches, visit: (row: Row) => void): Promise<void> {
    for await (const batch of input) {
      for (const row of batch) {
        visit(row);
        if (this.shouldPause()) await this.pause();
      }
    }
  }

  /** Reads a whole stream into memory. */
  async collect(input: Batches): Promise<Row[]> {
    const rows: Row[] = [];
    await this.forEach(input, (row) => {
      this.reserve(sizeOf(row));
      rows.push(row);
    });
    return rows;
  }

  /** Replaces each row with one row, with none, or with a sequence. A batch is passed on before it grows large. */
  async *transform(input: Batches, replace: (row: Row) => Row | Generator<Row> | undefined): Batches {
    let output: Row[] = [];
    let computedBefore = this.computedBytes;
    const isFull = (): boolean => output.length >= BATCH_ROWS || this.computedBytes - computedBefore > BATCH_BYTES;
    const flush = (): Row[] => {
      const rows = output;
      output = [];
      computedBefore = this.computedBytes;
      return rows;
    };
    for await (const batch of input) {
      // Rows are taken out of the batch, so that it does not keep alive what later stages add to them.
      batch.reverse();
      for (let row = batch.pop(); row; row = batch.pop()) {
        const replacement = replace(row);
        if (replacement instanceof Map) output.push(replacement);
        else if (replacement) {
          for (const each of replacement) {
            output.push(each);
            if (isFull()) yield flush();
            if (this.shouldPause()) await this.pause();
          }
        }
        if (isFull()) yield flush();
        if (this.shouldPause()) await this.pause();
      }
      if (output.length > 0) yield flush();
    }
  }
}
