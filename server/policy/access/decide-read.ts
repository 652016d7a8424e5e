/** Decides the reading of single records. All that does not depend on the record is settled once for each bucket. */
import type { TableDefinition } from "../catalog/tables.js";
import type { AccessDecision } from "./decide.js";
import type { Access } from "./grant.js";
import { indexGrants } from "./grant-index.js";
import { decideBucket, decideTable } from "./levels.js";
import { momentOf } from "./moment.js";
import type { Fields } from "./predicate.js";

type Reader = (fields: Fields) => AccessDecision;

interface Memo {
  moment: string;
  readers: Map<TableDefinition, Map<string | undefined, Reader>>;
}

const memos = new WeakMap<Access, Memo>();
/** For each table. The names are the caller's, so there can be any number. */
const MAX_BUCKETS_KEPT = 200;

/** Both levels must grant it. The grants are those of both, or else the DENYs that hold. Entities have no bucket. */
export function decideRead(
  access: Access,
  table: TableDefinition,
  bucket: string | undefined,
  fields: Fields,
  now: number,
): AccessDecision {
  const moment = momentOf(access, now);
  let memo = memos.get(access);
  if (memo?.moment !== moment) {
    memo = { moment, readers: new Map() };
    memos.set(access, memo);
  }
  let readers = memo.readers.get(table);
  if (!readers || readers.size > MAX_BUCKETS_KEPT) {
    readers = new Map();
    memo.readers.set(table, readers);
  }
  let reader = readers.get(bucket);
  if (!reader) {
    reader = readerOf(access, table, bucket, now);
    readers.set(bucket, reader);
  }
  return reader(fields);
}

function readerOf(access: Access, table: TableDefinition, name: string | undefined, now: number): Reader {
  const bucket: AccessDecision =
    name === undefined
      ? { allowed: true, grants: [] }
      : decideBucket(access, { name, table: table.name, retentionDays: 1 }, now);
  const holdingFor = indexGrants(decideTable(access, table, name, now).grants);
  return (fields) => {
    const holding = holdingFor(fields);
    const granted = holding[0]?.effect === "ALLOW";
    if (granted === bucket.allowed) return { allowed: granted, grants: [...bucket.grants, ...holding] };
    return { allowed: false, grants: granted ? [...bucket.grants] : holding };
  };
}
