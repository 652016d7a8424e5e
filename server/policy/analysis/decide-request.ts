/** Decides one request with no environment: any bucket that is named is taken to exist. */

import { badInput, quoted } from "../../core/errors.js";
import { type AccessDecision, decide } from "../access/decide.js";
import type { Access } from "../access/grant.js";
import type { Fields } from "../access/predicate.js";
import { decideRead } from "../access/decide-read.js";
import { BUILT_IN_BUCKETS, canonicalBucketName } from "../catalog/buckets.js";
import {
  findTable,
  RECORDS_WRITE,
  requireTable,
  TABLES,
  type TableDefinition,
  tableReadBy,
  writePermissionsOf,
} from "../catalog/tables.js";
import { requestAttributes, type ConcreteRequest } from "./request.js";
import { TABLE } from "./variables.js";

type LibraryRequest =
  { table: string; bucket?: string; record?: Fields } | { permission: string; attributes?: ConcreteRequest["attributes"] };

export function decideRequest(access: Access, asked: LibraryRequest, now: number): AccessDecision {
  if ("permission" in asked) {
    const { permission, attributes } = asked;
    if (tableReadBy(permission))
      throw badInput("Reading takes two permissions. Ask about it with `table` and `record`.");
    const values = requestAttributes({ table: null, bucket: null, attributes });
    return decide(access, decidingPermissions(permission, findTable(String(values[TABLE.name]))), values, now);
  }
  const table = requireTable(asked.table);
  const name = table.bucket && canonicalBucketName(asked.bucket ?? table.bucket.name);
  if (BUILT_IN_BUCKETS.some((bucket) => bucket.name === name && bucket.table !== table.name))
    throw badInput(`The bucket ${quoted(name ?? "")} does not belong to the table ${table.name}.`);
  return decideRead(access, table, name, asked.record ?? {}, now);
}

/** Writing is granted through either of two permissions, and a DENY on either wins. */
function decidingPermissions(permission: string, table: TableDefinition | undefined): string[] {
  const written =
    permission === RECORDS_WRITE ? table : TABLES.find(({ writePermission }) => writePermission === permission);
  return written ? writePermissionsOf(written) : [permission];
}
