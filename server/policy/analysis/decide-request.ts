/** Decides one request for the library's `decide`. It has no list of buckets, so it assumes that any bucket exists. */

import { badInput, quoted } from "../../core/errors.js";
import { type AccessDecision, decidePermission } from "../access/decide.js";
import type { ReadDecider } from "../access/decide-read.js";
import { WriteDecider } from "../access/decide-write.js";
import type { RecordFields } from "../access/predicate.js";
import { BUILT_IN_BUCKETS, canonicalBucketName } from "../catalog/buckets.js";
import { POLICY_FIELDS } from "../catalog/catalog.js";
import { withViewAsEntityType } from "../catalog/entity-types.js";
import {
  findTable,
  RECORDS_WRITE,
  requireTable,
  TABLES,
  type TableDefinition,
  tableReadBy,
  tableWritePermissions,
} from "../catalog/tables.js";
import { type ConcreteRequest, requestAttributes } from "./request.js";
import { TABLE } from "./variables.js";

type LibraryRequest =
  | { table: string; bucket?: string; record?: RecordFields }
  | { permission: string; attributes?: ConcreteRequest["attributes"] };

export function decideRequest(decider: ReadDecider, request: LibraryRequest, now: number): AccessDecision {
  if ("permission" in request) {
    const { permission, attributes } = request;
    if (tableReadBy(permission))
      throw badInput(
        "Reading a record takes two permissions, one for its bucket and one for its table. Give `table` and `record` instead of `permission`.",
      );
    const values = requestAttributes({ table: null, bucket: null, attributes });
    const permissions = decidingPermissions(permission, findTable(String(values[TABLE.name])));
    if (!permissions.includes(RECORDS_WRITE)) return decidePermission(decider.access, permissions, values, now);
    const fields = Object.fromEntries([...POLICY_FIELDS].map((field) => [field, values[`storage:${field}`]]));
    return new WriteDecider(decider.access, permissions, values, now).decide(withViewAsEntityType(fields));
  }
  const table = requireTable(request.table);
  const bucketName = table.bucket && canonicalBucketName(request.bucket ?? table.bucket.name);
  if (BUILT_IN_BUCKETS.some((bucket) => bucket.name === bucketName && bucket.table !== table.name))
    throw badInput(`The bucket ${quoted(bucketName ?? "")} does not belong to the table ${table.name}.`);
  return decider.decide(table, bucketName, withViewAsEntityType(request.record ?? {}), now);
}

/** Either the table's own write permission or `pail:records:write` allows a write. A DENY of either refuses it. */
function decidingPermissions(permission: string, table: TableDefinition | undefined): string[] {
  const writtenTable =
    permission === RECORDS_WRITE ? table : TABLES.find(({ writePermission }) => writePermission === permission);
  return writtenTable ? tableWritePermissions(writtenTable) : [permission];
}
