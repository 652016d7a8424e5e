import { BUCKETS_READ } from "../../catalog/tables.js";
import type { Condition } from "../../syntax/ast.js";
import type { Rule } from "../rule.js";
import { allowsPermission } from "../statements.js";
import { constantTest } from "../values.js";

export const allBuckets: Rule = {
  code: "all-buckets",
  severity: "hint",
  summary: "A statement allows every bucket.",
  *check({ statements }) {
    for (const statement of statements) {
      if (
        statement.partial ||
        !allowsPermission(statement, BUCKETS_READ) ||
        statement.conditions.some(restrictsBuckets)
      )
        continue;
      yield {
        span: statement.permissions.find((name) => name.text === BUCKETS_READ)?.span ?? statement.span,
        message:
          "This allows every bucket, including the system buckets and any that are created later. To narrow it, add a condition on storage:bucket-name or storage:table-name, here or in a boundary.",
      };
    }
  },
};

/** Whether a condition excludes any bucket. `MATCH ("*")` and `STARTSWITH ""` match every name, so they do not. */
function restrictsBuckets(condition: Condition): boolean {
  if (!/^storage:(bucket|table)-name$/.test(condition.attribute.text)) return false;
  const test = constantTest(condition);
  if (test?.kind === "match") return !test.patterns.some((pattern) => pattern.length > 1 && pattern.join("") === "");
  return !(test?.kind === "prefix" && test.prefix === "" && !test.negated);
}
