import { BUCKETS_READ, tableReadBy } from "../../catalog/tables.js";
import { emptySpanAt, suggestedFix } from "../../syntax/finding.js";
import { describeMissingGrant, mayCoverTable } from "../bucket-coverage.js";
import type { Rule } from "../rule.js";
import { allowsPermission, comparableStatements, permissionsWithEffect } from "../statements.js";

export const missingBucketPermission: Rule = {
  code: "missing-bucket-permission",
  // This is not a warning, because it is common and correct to grant buckets and tables in separate policies.
  severity: "info",
  summary: "A table may be read, but none of its buckets.",
  *check(context) {
    const seen = new Set<string>();
    for (const [{ text, span }, statement] of permissionsWithEffect(comparableStatements(context), "ALLOW")) {
      const table = tableReadBy(text, context.target);
      if (!table?.bucket || seen.has(text)) continue;
      seen.add(text);
      const buckets = context.workspace?.buckets;
      const missingClause = describeMissingGrant(
        context,
        (other) => allowsPermission(other, BUCKETS_READ) && mayCoverTable(other, table.name, buckets, context.target),
      );
      if (missingClause === undefined) continue;
      const newStatement = `ALLOW ${BUCKETS_READ} WHERE storage:table-name = "${table.name}";\n`;
      yield {
        span,
        message: `Reading a record also needs ${BUCKETS_READ} for its bucket. This policy does not allow that for any bucket of ${table.name}, ${missingClause}.`,
        fix: suggestedFix(`Allow every bucket of ${table.name}`, emptySpanAt(statement.span.start), newStatement),
      };
    }
  },
};
