import { tableReadBy } from "../../catalog/tables.js";
import { at, suggestedFix } from "../../syntax/finding.js";
import { allows, BUCKETS_READ, mayReach, whereMissing } from "../reach.js";
import type { Rule } from "../rule.js";
import { comparable, permissionsOf } from "../statements.js";

export const missingBucketPermission: Rule = {
  code: "missing-bucket-permission",
  // Granting buckets and tables in separate policies is common and right.
  severity: "info",
  summary: "A table may be read, but none of its buckets.",
  *check(context) {
    const seen = new Set<string>();
    for (const [{ text, span }, statement] of permissionsOf(comparable(context), "ALLOW")) {
      const table = tableReadBy(text);
      if (!table?.bucket || seen.has(text)) continue;
      seen.add(text);
      const buckets = context.surroundings?.buckets;
      const where = whereMissing(
        context,
        (other) => allows(other, BUCKETS_READ) && mayReach(other, table.name, buckets),
      );
      if (where === undefined) continue;
      const added = `ALLOW ${BUCKETS_READ} WHERE storage:table-name = "${table.name}";\n`;
      yield {
        span,
        message: `A record also needs ${BUCKETS_READ} for its bucket. This policy has it for no bucket of ${table.name}, so it shows nothing, ${where}.`,
        fix: suggestedFix(`Allow every bucket of ${table.name}`, at(statement.span.start), added),
      };
    }
  },
};
