/** Writes the statements that an explanation suggests for granting missing access. */

import { CATALOG, recordFieldName } from "../catalog/catalog.js";
import type { TableDefinition } from "../catalog/tables.js";
import { describeGrant } from "./describe.js";
import type { Check } from "./grant.js";
import type { RecordFields } from "./predicate.js";

export function equalsCheck(attribute: string, value: string): Check {
  return { attribute, test: { kind: "in", values: [value], negated: false } };
}

export function allowStatement(permission: string, checks: readonly Check[]): string {
  const source = { policy: "", line: 1, span: { start: 0, end: 0 } };
  return describeGrant({ effect: "ALLOW", permission, clauses: checks.map((check) => [check]), source });
}

/**
 * Suggests a short, narrow statement that makes this record visible. It tests the bucket and one of the record's
 * fields, preferring the security context.
 */
export function statementForRecord(
  table: TableDefinition,
  bucket: string | undefined,
  fields: RecordFields = {},
): string {
  const attributes = CATALOG.get(table.readPermission);
  const checks = bucket === undefined ? [] : [equalsCheck("storage:bucket-name", bucket)];
  for (const attribute of ["storage:dt.security_context", ...(attributes?.keys() ?? [])]) {
    const value = fields[recordFieldName(attribute) ?? ""];
    if (isSingleLineString(value))
      return allowStatement(table.readPermission, [...checks, equalsCheck(attribute, value)]);
    // Only MATCH looks inside an array, and it would take a star in the element for a wildcard.
    const item = Array.isArray(value)
      ? value.find((candidate) => isSingleLineString(candidate) && !candidate.includes("*"))
      : undefined;
    if (item !== undefined && attributes?.get(attribute)?.includes("MATCH")) {
      return allowStatement(table.readPermission, [
        ...checks,
        { attribute, test: { kind: "match", patterns: [[item]] } },
      ]);
    }
  }
  return allowStatement(table.readPermission, checks);
}

/** A string in a policy cannot contain a line break, so no statement can name a value that has one. */
function isSingleLineString(value: unknown): value is string {
  return typeof value === "string" && !/[\r\n]/.test(value);
}
