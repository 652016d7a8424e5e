import { TABLES } from "../../catalog/tables.js";
import type { Statement } from "../../syntax/ast.js";
import { at, suggestedFix } from "../../syntax/finding.js";
import { allows, BUCKETS_READ, conditionsOn, mayReach, whereMissing } from "../reach.js";
import type { Rule } from "../rule.js";
import { comparable, permissionsOf } from "../statements.js";
import { onlyValues } from "../values.js";
import { tableNames } from "../vocabulary.js";

export const missingTablePermission: Rule = {
  code: "missing-table-permission",
  severity: "info",
  summary: "A bucket may be read, but not its table.",
  *check(context) {
    // Grail has tables that Pail does not store.
    const tables = [...tableNames(context.catalog)];
    const stored = new Set(TABLES.map((table) => table.name));
    const missing = new Map<string, string | undefined>();
    const whereUnread = (permission: string): string | undefined => {
      if (!missing.has(permission))
        missing.set(
          permission,
          whereMissing(context, (other) => allows(other, permission)),
        );
      return missing.get(permission);
    };
    const seen = new Set<Statement>();
    for (const [{ text, span }, statement] of permissionsOf(comparable(context), "ALLOW")) {
      if (text !== BUCKETS_READ || seen.has(statement)) continue;
      seen.add(statement);
      const named = conditionsOn(statement, "storage:table-name").some(onlyValues);
      const buckets = context.surroundings?.buckets;
      const reached = tables.filter(([table]) =>
        mayReach(statement, table, named && !stored.has(table) ? undefined : buckets),
      );
      const unread = reached.filter(([, permission]) => whereUnread(permission) !== undefined);
      if (named || reached.length === 1) {
        for (const [table, permission] of unread) {
          yield {
            span,
            message: `A record also needs its table's permission. This policy lacks ${permission}, so these buckets of ${table} show nothing, ${whereUnread(permission)}.`,
            fix: suggestedFix(`Allow ${permission}`, at(statement.span.start), `ALLOW ${permission};\n`),
          };
        }
      } else if (unread[0] && unread.length === reached.length) {
        const where = whereMissing(context, (other) => reached.some(([, permission]) => allows(other, permission)));
        const message = `A record also needs its table's permission, such as ${unread[0][1]}. This policy has none for these buckets, so they show nothing, ${where}.`;
        if (where) yield { span, message };
      }
    }
  },
};
