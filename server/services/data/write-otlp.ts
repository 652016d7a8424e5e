import { setImmediate } from "node:timers/promises";
import { RecordProblem } from "../../ingest/flatten.js";
import { createRecordBuilder, type OtlpRecord } from "../../ingest/otlp/record.js";
import type { ItemGroup } from "../../ingest/otlp/signal.js";
import { POLICY_FIELDS } from "../../policy/catalog/catalog.js";
import type { Stores } from "../session.js";
import { type Refusal, toRefusal, type Writer } from "./write-access.js";
import { ingestRecords } from "./write-records.js";

export interface Destination {
  table: string;
  bucket: string | undefined;
  idempotencyKey?: string;
}

export interface OtlpWriteResult {
  accepted: OtlpRecord[];
  refusals: Refusal[];
  /** The fields that policies can test and for which some record had two different values. */
  conflictingFields: string[];
}

/** A large request yields to the event loop after this many records, so that other requests can run. */
const RECORDS_BEFORE_YIELDING = 1000;

/** Throws if the writer can store nothing at the destination, whatever the body of the request holds. */
export async function checkDestination(stores: Stores, writer: Writer, { table, bucket }: Destination): Promise<void> {
  await ingestRecords(stores, writer, { table, bucket, records: [] });
}

/** Converts the items of an OTLP request to records, stores the valid ones and reports the others. */
export async function storeOtlpGroups(
  stores: Stores,
  writer: Writer,
  destination: Destination,
  groups: readonly ItemGroup[],
): Promise<OtlpWriteResult> {
  const contested = new Set<string>();
  const build = createRecordBuilder(stores.db.limits, (name) => {
    if (POLICY_FIELDS.has(name)) contested.add(name);
  });
  const built: (OtlpRecord | undefined)[] = [];
  const buildRefusals = new Map<number, Refusal>();
  for (const group of groups) {
    for (const item of group.items) {
      try {
        built.push(build(group, item));
      } catch (error) {
        if (!(error instanceof RecordProblem)) throw error;
        buildRefusals.set(built.length, toRefusal(error, "Record", built.length));
        // This placeholder keeps the indexes of the later records. `ingestRecords` refuses it, and that refusal is
        // replaced by the one above.
        built.push(undefined);
      }
      if (built.length % RECORDS_BEFORE_YIELDING === 0) await setImmediate();
    }
  }
  const records = built.map((record) => record?.fields);
  const { refusals } = await ingestRecords(stores, writer, { ...destination, records, partial: true });
  for (const { record } of refusals) built[record] = undefined;
  return {
    accepted: built.filter((record) => record !== undefined),
    refusals: refusals.map((refusal) => buildRefusals.get(refusal.record) ?? refusal),
    conflictingFields: [...contested],
  };
}
