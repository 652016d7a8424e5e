import { tableReadBy } from "../../catalog/tables.js";
import type { Rule } from "../rule.js";
import { permissionsWithEffect } from "../statements.js";

export const conditionalDeny: Rule = {
  code: "conditional-deny",
  severity: "warning",
  summary: "A DENY on a table has conditions, which are ignored.",
  *check({ statements, target }) {
    for (const [{ text, span }, { conditions }] of permissionsWithEffect(statements, "DENY")) {
      const table = tableReadBy(text, target);
      if (!table || conditions.length === 0) continue;
      const advice = table.bucket
        ? "Narrow the ALLOW instead, or DENY storage:buckets:read, whose conditions do apply."
        : "Narrow the ALLOW instead.";
      const problem =
        target === "grail"
          ? `Grail is reported to ignore the WHERE of a DENY on a table, so this probably blocks the whole ${table.name} table.`
          : `A DENY on a table ignores its WHERE, so this blocks the whole ${table.name} table.`;
      yield { span, message: `${problem} ${advice}` };
    }
  },
};
