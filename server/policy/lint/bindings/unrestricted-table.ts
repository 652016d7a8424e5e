import { quoted } from "../../../core/errors.js";
import { unrestrictedPermissions } from "../../access/bind.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { BindingRule } from "../binding-rule.js";
import { allows, BUCKETS_READ } from "../reach.js";
import { listed } from "../spelling.js";

export const unrestrictedTable: BindingRule = {
  code: "unrestricted-table",
  severity: "warning",
  summary: "A boundary leaves a table of its policy unrestricted.",
  *check({ groups, catalog }) {
    for (const { policy, boundaries } of groups.flatMap((group) => group.bindings)) {
      const grantsBuckets = policy.syntax.statements.some((statement) => allows(statement, BUCKETS_READ));
      for (const boundary of boundaries) {
        const free = unrestrictedPermissions({ policy, boundaries: [boundary] }, catalog);
        // A boundary on storage:table-name restricts a table through its buckets.
        const throughBuckets = grantsBuckets && !free.includes(BUCKETS_READ);
        const tables = free
          .flatMap((name) => tableReadBy(name) ?? [])
          .filter((table) => !(table.bucket && throughBuckets));
        if (tables.length === 0) continue;
        const others = boundaries.length > 1 ? ", whatever the other boundaries say" : "";
        yield {
          span: boundary.span,
          message: `No condition of ${quoted(boundary.name)} applies to ${listed(tables.map((table) => table.readPermission))}, so it leaves ${listed(tables.map((table) => table.name))} unrestricted${others}. Add a condition that applies, such as one on storage:dt.security_context, or split the policy.`,
        };
      }
    }
  },
};
