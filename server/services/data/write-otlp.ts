import { setImmediate } from "node:timers/promises";
import { RecordProblem } from "../../ingest/flatten.js";
import { type OtlpRecord, recordBuilder } from "../../ingest/otlp/record.js";
import type { Group } from "../../ingest/otlp/signal.js";
import { POLICY_FIELDS } from "../../policy/catalog/catalog.js";
import type { Database } from "../../store/postgres/database.js";
import { type Refusal, toRefusal, type Writer } from "./write-access.js";
import { ingestRecords } from "./write-records.js";

export interface Destination {
  table: string;
  bucket: string | undefined;
}

export interface Stored {
  accepted: OtlpRecord[];
  refusals: Refusal[];
  /** The fields that policies test, and to which one record gave two values. */
  contested: string[];
}

/** Other requests get a turn after this many records. */
const RECORDS_IN_A_TURN = 1000;

/** Throws for a writer who could store nothing there, whatever the body holds. */
export async function checkDestination(db: Database, writer: Writer, destination: Destination): Promise<void> {
  await ingestRecords(db, writer, { ...destination, records: [] });
}

export async function storeGroups(
  db: Database,
  writer: Writer,
  destination: Destination,
  groups: readonly Group[],
): Promise<Stored> {
  const contested = new Set<string>();
  const build = recordBuilder(db.limits, (name) => void (POLICY_FIELDS.has(name) && contested.add(name)));
  const built: (OtlpRecord | undefined)[] = [];
  const unbuilt = new Map<number, Refusal>();
  for (const group of groups) {
    for (const item of group.items) {
      try {
        built.push(build(group, item));
      } catch (error) {
        if (!(error instanceof RecordProblem)) throw error;
        unbuilt.set(built.length, toRefusal(error, "Record", built.length));
        // Its empty place is refused below, so that the later records keep their numbers.
        built.push(undefined);
      }
      if (built.length % RECORDS_IN_A_TURN === 0) await setImmediate();
    }
  }
  const records = built.map((record) => record?.fields);
  const { refusals } = await ingestRecords(db, writer, { ...destination, records, partial: true });
  for (const { record } of refusals) built[record] = undefined;
  return {
    accepted: built.filter((record) => record !== undefined),
    refusals: refusals.map((refusal) => unbuilt.get(refusal.record) ?? refusal),
    contested: [...contested],
  };
}
