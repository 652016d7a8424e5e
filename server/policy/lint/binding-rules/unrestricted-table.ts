import { quoted } from "../../../core/errors.js";
import { unrestrictedPermissions } from "../../access/bind.js";
import { BUCKETS_READ, tableReadBy } from "../../catalog/tables.js";
import type { BindingRule } from "../binding-rule.js";
import { formatList } from "../message-text.js";
import { allowsPermission } from "../statements.js";

export const unrestrictedTable: BindingRule = {
  code: "unrestricted-table",
  severity: "warning",
  summary: "A boundary leaves a table of its policy unrestricted.",
  *check({ groups, catalog, target }) {
    for (const { policy, boundaries } of groups.flatMap((group) => group.bindings)) {
      const grantsBuckets = policy.syntax.statements.some((statement) => allowsPermission(statement, BUCKETS_READ));
      for (const boundary of boundaries) {
        const unrestricted = unrestrictedPermissions({ policy, boundaries: [boundary] }, catalog);
        // A boundary that restricts the policy's buckets, say by storage:table-name, restricts the tables in them too.
        const restrictsBuckets = grantsBuckets && !unrestricted.includes(BUCKETS_READ);
        const tables = unrestricted
          .flatMap((name) => tableReadBy(name, target) ?? [])
          .filter((table) => !(table.bucket && restrictsBuckets));
        if (tables.length === 0) continue;
        const otherBoundariesNote = boundaries.length > 1 ? ", whatever the other boundaries say" : "";
        yield {
          span: boundary.span,
          message: `No condition of ${quoted(boundary.name)} applies to ${formatList(tables.map((table) => table.readPermission))}, so it leaves ${formatList(tables.map((table) => table.name))} unrestricted${otherBoundariesNote}. Add a condition that applies, such as one on storage:dt.security_context, or split the policy.`,
        };
      }
    }
  },
};
