/**
 * Describes what a caller may see as a list of digests: one for each readable table and bucket, one for each bucket that
 * they know of, and one for the entities. A stored result may be delivered only while its caller still has every digest
 * that they had when the query started. Access that is lost or changed removes one, and a new bucket only adds some.
 */
import { createHash } from "node:crypto";
import type { Predicate } from "../../policy/access/predicate.js";
import { entityScope, recordScope } from "../../policy/access/scope.js";
import { TABLES } from "../../policy/catalog/tables.js";
import { knownBuckets } from "../data/buckets.js";
import type { Caller } from "../session.js";

function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 22);
}

export function accessDigests(caller: Caller, now: number): string[] {
  const { access, environment } = caller;
  // A predicate can be large, and many buckets share one.
  const predicateDigests = new Map<Predicate, string>();
  const facts: unknown[] = knownBuckets(caller).map(({ id }) => ["bucket", id]);
  for (const { name, readPermission } of TABLES.filter(({ bucket }) => bucket)) {
    const scope = recordScope(access, environment, name, now);
    if (!scope.missingPermissions.includes(readPermission)) facts.push(["table", name]);
    for (const { bucket, predicate, hidden, days } of scope.buckets) {
      if (!predicateDigests.has(predicate)) predicateDigests.set(predicate, digestOf(predicate));
      facts.push(["records", bucket.id, predicateDigests.get(predicate), hidden, days]);
    }
  }
  const { predicate } = entityScope(access, now);
  if (predicate.kind !== "nothing") facts.push(["entities", predicate]);
  return facts.map(digestOf);
}
