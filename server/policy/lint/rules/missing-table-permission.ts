import { BUCKETS_READ, tablesOf } from "../../catalog/tables.js";
import type { PolicyStatement } from "../../syntax/ast.js";
import { emptySpanAt, suggestedFix } from "../../syntax/finding.js";
import { describeMissingGrant, mayCoverTable } from "../bucket-coverage.js";
import { readPermissionsByTable } from "../catalog-lookups.js";
import type { Rule } from "../rule.js";
import { allowsPermission, comparableStatements, conditionsOn, permissionsWithEffect } from "../statements.js";
import { enumeratedValues } from "../values.js";

export const missingTablePermission: Rule = {
  code: "missing-table-permission",
  severity: "info",
  summary: "A bucket may be read, but not its table.",
  *check(context) {
    // This includes the tables that only Grail stores. A workspace for a Pail server does not list their buckets.
    const tables = [...readPermissionsByTable(context.catalog)];
    const storedTables = new Set(tablesOf(context.target).map((table) => table.name));
    const missingClauses = new Map<string, string | undefined>();
    const describeMissingRead = (permission: string): string | undefined => {
      if (!missingClauses.has(permission))
        missingClauses.set(
          permission,
          describeMissingGrant(context, (other) => allowsPermission(other, permission)),
        );
      return missingClauses.get(permission);
    };
    const seen = new Set<PolicyStatement>();
    for (const [{ text, span }, statement] of permissionsWithEffect(comparableStatements(context), "ALLOW")) {
      if (text !== BUCKETS_READ || seen.has(statement)) continue;
      seen.add(statement);
      const listsTables = conditionsOn(statement, "storage:table-name").some(enumeratedValues);
      const buckets = context.workspace?.buckets;
      const coveredTables = tables.filter(([table]) =>
        mayCoverTable(statement, table, listsTables && !storedTables.has(table) ? undefined : buckets, context.target),
      );
      const unreadableTables = coveredTables.filter(([, permission]) => describeMissingRead(permission) !== undefined);
      // If it is clear which tables the statement is for, each of them needs its permission. Otherwise, one is enough.
      if (listsTables || coveredTables.length === 1) {
        for (const [table, permission] of unreadableTables) {
          yield {
            span,
            message: `Reading a record in these buckets of ${table} also needs ${permission}. This policy does not allow that, ${describeMissingRead(permission)}.`,
            fix: suggestedFix(`Allow ${permission}`, emptySpanAt(statement.span.start), `ALLOW ${permission};\n`),
          };
        }
      } else if (unreadableTables[0] && unreadableTables.length === coveredTables.length) {
        const missingClause = describeMissingGrant(context, (other) =>
          coveredTables.some(([, permission]) => allowsPermission(other, permission)),
        );
        const [, examplePermission] = unreadableTables[0];
        const message = `Reading a record in these buckets also needs its table's permission, such as ${examplePermission}. This policy does not allow one, ${missingClause}.`;
        if (missingClause) yield { span, message };
      }
    }
  },
};
