import { CATALOG, fieldOf } from "../catalog/catalog.js";
import type { TableDefinition } from "../catalog/tables.js";
import { describeGrant } from "./describe.js";
import type { Check } from "./grant.js";
import type { Fields } from "./predicate.js";

export function equalsCheck(attribute: string, value: string): Check {
  return { attribute, test: { kind: "in", values: [value], negated: false } };
}

export function allowStatement(permission: string, checks: readonly Check[]): string {
  const source = { policy: "", line: 1, span: { start: 0, end: 0 } };
  return describeGrant({ effect: "ALLOW", permission, clauses: checks.map((check) => [check]), source });
}

/** The narrowest short statement that shows this record: its bucket, and one field that a policy can test. */
export function statementForRecord(table: TableDefinition, bucket: string | undefined, fields: Fields = {}): string {
  const attributes = CATALOG.get(table.readPermission);
  const checks = bucket === undefined ? [] : [equalsCheck("storage:bucket-name", bucket)];
  for (const attribute of ["storage:dt.security_context", ...(attributes?.keys() ?? [])]) {
    const value = fields[fieldOf(attribute) ?? ""];
    if (isSingleLineString(value)) return allowStatement(table.readPermission, [...checks, equalsCheck(attribute, value)]);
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

/** A string in a policy ends on its line. */
function isSingleLineString(value: unknown): value is string {
  return typeof value === "string" && !/[\r\n]/.test(value);
}
