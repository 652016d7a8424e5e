/**
 * Continues an import whose earlier run read the file while a stack trace was only half written.
 *
 * That run's last batch ended with a shorter form of a record that is now longer, so the batch no longer matches its
 * idempotency key. To find out how much was stored, the batch is sent again with fewer and fewer lines in its last
 * record, until the server recognises it as a repeat. These attempts store nothing, because the key is already used.
 * A stored record cannot be extended, so the remaining lines become a record of their own, with the same other fields:
 *
 *   first run    HASH:4     record 4, lines 1-3    stored
 *   second run   HASH:4     record 4, lines 1-5    conflict
 *                HASH:4     record 4, lines 1-4    conflict
 *                HASH:4     record 4, lines 1-3    repeated
 *                HASH:4+3   record 4, lines 4-5    stored
 */
import { levelOfLine } from "../../ingest/line-level.js";
import type { EntryFields } from "./files/entry.js";
import { stringifyObject } from "./files/json/value.js";
import { TRACE_FIELD } from "./files/logs/logfmt.js";
import type { PreparedRecord } from "./files/record.js";
import type { SendBatch } from "./send.js";

/** What an earlier run stored of a trace, and what this run did with the rest. */
export interface CompletedTrace {
  /** The number of records that earlier runs had made of the remaining lines. */
  repeated: number;
  stored: number;
}

/** Returns undefined unless an earlier run stored this batch with only the first lines of its last record. */
export async function completeTrace(
  send: SendBatch,
  key: string,
  records: readonly PreparedRecord[],
): Promise<CompletedTrace | undefined> {
  const last = records.at(-1);
  if (!last?.text.includes("\n")) return undefined;
  const trace = new Trace(last);

  async function findStoredEnd(usedKey: string, before: PreparedRecord[], start: number): Promise<number | undefined> {
    for (const end of trace.possibleEnds(start))
      if ((await send(usedKey, [...before, trace.part(start, end)])).kind === "repeated") return end;
    return undefined;
  }

  // The trace may have been unfinished in several runs, each of which stored one more part.
  let start = await findStoredEnd(key, records.slice(0, -1), 0);
  for (let repeated = 0; start !== undefined; repeated++) {
    const partKey = `${key}+${start}`;
    const { kind } = await send(partKey, [trace.part(start)]);
    if (kind === "stored") return { repeated, stored: 1 };
    if (kind === "repeated") return { repeated: repeated + 1, stored: 0 };
    start = kind === "conflict" ? await findStoredEnd(partKey, [], start) : undefined;
  }
  return undefined;
}

/** A record of a log file that spans several lines. */
class Trace {
  readonly #record: PreparedRecord;
  readonly #fields: EntryFields;
  /** Either `content`, which has the first line too, or a field that holds only the trace. */
  readonly #field: string;
  readonly #lines: readonly string[];

  constructor(record: PreparedRecord) {
    this.#record = record;
    this.#fields = JSON.parse(record.json);
    this.#field = TRACE_FIELD in this.#fields ? TRACE_FIELD : "content";
    const text = this.#fields[this.#field];
    this.#lines = typeof text === "string" ? text.split("\n") : [];
  }

  /** The lines before which a part that begins at `start` may have ended, longest part first. */
  possibleEnds(start: number): number[] {
    // Blank lines at the end of a file are not part of any record.
    const ends = [...this.#lines.keys()].filter((end) => end > start && this.#lines[end - 1]?.trim() !== "");
    return start === 0 && this.#field === TRACE_FIELD ? [...ends.reverse(), 0] : ends.reverse();
  }

  part(start: number, end = this.#lines.length): PreparedRecord {
    const text = this.#lines.slice(start, end).join("\n");
    const fields: EntryFields = { ...this.#fields, [this.#field]: end > start ? text : undefined };
    // java.util.logging writes the level on the second line, so a record that ended before it had none.
    if (this.#field === "content" && start === 0 && levelOfLine(text) !== levelOfLine(this.#lines.join("\n")))
      fields.loglevel = levelOfLine(text);
    return { ...this.#record, json: stringifyObject(fields) };
  }
}
