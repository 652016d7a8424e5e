import type { BucketDefinition } from "../../catalog/buckets.js";
import { requireTable } from "../../catalog/tables.js";
import { BUCKETS_READ } from "../actions.js";
import { and, not } from "../solver/formula.js";
import { existingBuckets, isInAnotherTable } from "../possible-buckets.js";
import { recordIsReadable } from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/** Nobody could read a bucket in a table that it did not belong to, so whoever reads it there now has gained it. */
export function* movedBucketGains(search: GainSearch): Generator<Gain> {
  for (const bucket of search.to.storage.buckets) {
    const gain = isInAnotherTable(search.from.storage, bucket.name, bucket.table) && bucketGain(search, bucket);
    if (gain) yield gain;
  }
}

function bucketGain({ to, alone, find }: GainSearch, bucket: BucketDefinition): Gain | undefined {
  const table = requireTable(bucket.table);
  const halves = [table.readPermission, BUCKETS_READ];
  const action = { permissions: halves, requests: existingBuckets([bucket]), readsRecord: true };
  const allows = halves.flatMap((half) => to.meaning.grants([half])).filter(({ grant }) => grant.effect === "ALLOW");
  for (const { grant, formula } of allows) {
    const model = find(and([action.requests, formula, recordIsReadable(to.meaning, table)]));
    if (model) return { requestKind: action, model, grant, needs: [] };
  }
  for (const { grant, formula } of alone ? [] : allows) {
    const model = find(and([action.requests, formula, not(to.meaning.denied(halves))]));
    if (model) return { requestKind: action, model, grant, needs: halves.map((permission) => ({ permission, checks: [] })) };
  }
  return undefined;
}
