import type { TableDefinition } from "../catalog/tables.js";
import type { AccessDecision } from "./decide.js";
import type { Access } from "./grant.js";
import { indexGrants } from "./grant-index.js";
import { decideBucket, decideTable } from "./levels.js";
import type { RecordFields } from "./predicate.js";
import { timeConditionsKey } from "./time-conditions-key.js";

/** Decides the reading of a record in one particular bucket. */
type BucketDecider = (fields: RecordFields) => AccessDecision;

/** The caller chooses the bucket names, so without a limit the cache could grow for ever. */
const MAX_CACHED_BUCKETS_PER_TABLE = 200;

/**
 * Decides whether one user may read single records, for the library's `decide`. Everything that does not depend on the
 * record is computed once for each bucket, and is kept until one of the user's time conditions changes its result.
 */
export class ReadDecider {
  readonly access: Access;
  private timeKey: string | undefined;
  private readonly decidersByTable = new Map<TableDefinition, Map<string | undefined, BucketDecider>>();

  constructor(access: Access) {
    this.access = access;
  }

  /**
   * Both the bucket permission and the table permission must allow the read. The decision lists the matching ALLOWs
   * of both or, if the read is refused, the matching DENYs. For an entity, `bucket` is undefined.
   */
  decide(table: TableDefinition, bucket: string | undefined, fields: RecordFields, now: number): AccessDecision {
    const timeKey = timeConditionsKey(this.access, now);
    if (timeKey !== this.timeKey) {
      this.timeKey = timeKey;
      this.decidersByTable.clear();
    }
    let deciders = this.decidersByTable.get(table);
    if (!deciders || deciders.size > MAX_CACHED_BUCKETS_PER_TABLE) {
      deciders = new Map();
      this.decidersByTable.set(table, deciders);
    }
    let decider = deciders.get(bucket);
    if (!decider) {
      decider = createBucketDecider(this.access, table, bucket, now);
      deciders.set(bucket, decider);
    }
    return decider(fields);
  }
}

function createBucketDecider(
  access: Access,
  table: TableDefinition,
  name: string | undefined,
  now: number,
): BucketDecider {
  const bucket: AccessDecision =
    name === undefined
      ? { allowed: true, grants: [] }
      : decideBucket(access, { name, table: table.name, retentionDays: 1 }, now);
  const findMatchingGrants = indexGrants(decideTable(access, table, name, now).grants);
  return (fields) => {
    // The table's grants are either all ALLOWs or all DENYs, so the first one tells which.
    const tableGrants = findMatchingGrants(fields);
    const tableAllowed = tableGrants[0]?.effect === "ALLOW";
    if (tableAllowed === bucket.allowed) return { allowed: tableAllowed, grants: [...bucket.grants, ...tableGrants] };
    // Only one of the two levels refuses, so list only its grants.
    return { allowed: false, grants: tableAllowed ? [...bucket.grants] : tableGrants };
  };
}
