/** Takes the place of `upload` in a dry run: prints the records, and refuses those that the import would refuse. */
import { once } from "node:events";
import { printable } from "../../app/terminal.js";
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { DAY_MICROS } from "../../core/time.js";
import { flattenRecord, RecordProblem } from "../../ingest/flatten.js";
import { readTimestamp } from "../../ingest/timestamp.js";
import { MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { badLineError, isPrepared, type UploadJob } from "./batches.js";
import type { ImportItem, PreparedRecord } from "./files/record.js";
import { explainExpiry, type ImportClient } from "./send.js";

export interface DryRunJob extends Pick<UploadJob, "skip" | "tally"> {
  table: string | undefined;
  /** Without a client, the records are checked here, against the default limits. */
  client: ImportClient | undefined;
  stdout: NodeJS.WriteStream;
}

/** The printed records are counted in `tally.stored`. */
export async function printRecords(items: AsyncIterable<ImportItem[]>, job: DryRunJob): Promise<void> {
  const { table, client, skip, tally, stdout } = job;
  for await (const chunk of items) {
    const checked = client
      ? await checkOnServer(chunk, client)
      : chunk.map((item) => (isPrepared(item) ? checkLocally(item, table) : item));
    let text = "";
    try {
      for (const item of checked) {
        if (isPrepared(item)) {
          text += `${printable(item.json)}\n`;
          tally.stored++;
        } else if (skip) skip(item);
        else throw badLineError(item);
      }
    } finally {
      if (!stdout.write(text)) await once(stdout, "drain");
    }
  }
}

/** Returns the items, with a bad line in place of each record that the server refuses. */
async function checkOnServer(items: ImportItem[], client: ImportClient): Promise<ImportItem[]> {
  const records = items.filter(isPrepared);
  if (!records[0]) return items;
  const outcome = await client.check(records);
  if (outcome.kind === "refused") {
    const badLines = new Map([...outcome.problems].map(([index, bad]) => [records[index] as ImportItem, bad]));
    return items.map((item) => badLines.get(item) ?? item);
  }
  if (outcome.kind !== "too large") return items;
  if (items.length === 1) return [{ line: records[0].line, text: records[0].text, problem: outcome.message }];
  const middle = items.length >> 1;
  const firstHalf = await checkOnServer(items.slice(0, middle), client);
  return [...firstHalf, ...(await checkOnServer(items.slice(middle), client))];
}

/** Retention belongs to a destination, so without a table an old record is only counted in the summary. */
function checkLocally(item: PreparedRecord, table: string | undefined): ImportItem {
  const { line, text } = item;
  const record = JSON.parse(item.json);
  try {
    const time = record.timestamp === undefined ? undefined : readTimestamp(record.timestamp);
    flattenRecord(record, DEFAULT_LIMITS, "timestamp");
    const isTooOld = time !== undefined && time < Date.now() * 1000 - MAX_RETENTION_DAYS * DAY_MICROS;
    return isTooOld && table ? { line, text, problem: explainExpiry(record.timestamp, MAX_RETENTION_DAYS) } : item;
  } catch (error) {
    if (!(error instanceof RecordProblem)) throw error;
    return { line, text, problem: error.describe("The record") };
  }
}
