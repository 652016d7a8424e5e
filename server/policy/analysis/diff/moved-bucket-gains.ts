import type { BucketDefinition } from "../../catalog/buckets.js";
import { BUCKETS_READ, requireTable } from "../../catalog/tables.js";
import { existingBuckets, isInAnotherTable } from "../possible-buckets.js";
import { and, not } from "../solver/formula.js";
import { recordIsReadable } from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/**
 * Finds the gains from buckets that moved to another table. Nobody could read such a bucket in its new table before, so
 * everyone who can read it there now has gained access.
 */
export function* movedBucketGains(search: GainSearch): Generator<Gain> {
  for (const bucket of search.to.storage.buckets) {
    const gain = isInAnotherTable(search.from.storage, bucket.name, bucket.table) && bucketGain(search, bucket);
    if (gain) yield gain;
  }
}

function bucketGain({ to, alone, find }: GainSearch, bucket: BucketDefinition): Gain | undefined {
  const table = requireTable(bucket.table, to.access.target);
  const readPermissions = [table.readPermission, BUCKETS_READ];
  const requestKind = { permissions: readPermissions, requests: existingBuckets([bucket]), readsRecord: true };
  const allows = readPermissions
    .flatMap((permission) => to.formulas.grants([permission]))
    .filter(({ grant }) => grant.effect === "ALLOW");
  for (const { grant, formula } of allows) {
    const model = find(and([requestKind.requests, formula, recordIsReadable(to.formulas, table)]));
    if (model) return { requestKind, model, grant, needs: [] };
  }
  if (alone) return undefined;
  // An ALLOW of only one of the two permissions is a gain for a user who has the other from another policy.
  for (const { grant, formula } of allows) {
    const model = find(and([requestKind.requests, formula, not(to.formulas.denied(readPermissions))]));
    if (model)
      return { requestKind, model, grant, needs: readPermissions.map((permission) => ({ permission, checks: [] })) };
  }
  return undefined;
}
