import { quoted } from "../../../core/errors.js";
import { unrestrictedPermissions } from "../../access/bind.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { BindingRule } from "../binding-rule.js";
import { companionsOf } from "../companions.js";
import { allows } from "../reach.js";

export const mootBoundary: BindingRule = {
  code: "moot-boundary",
  severity: "warning",
  summary: "Another binding of the same group makes a boundary moot for a table.",
  *check({ groups, catalog }) {
    for (const { bindings } of groups) {
      const open = new Map<string, string>();
      for (const companion of bindings.flatMap((binding) => companionsOf(binding, catalog)))
        for (const permission of companion.open) if (tableReadBy(permission)) open.set(permission, companion.policy);
      for (const binding of bindings) {
        const span = binding.boundaries[0]?.span;
        if (!span) continue;
        const free = unrestrictedPermissions(binding, catalog);
        for (const [permission, other] of open) {
          if (
            free.includes(permission) ||
            !binding.policy.syntax.statements.some((statement) => allows(statement, permission))
          )
            continue;
          const message = `This restricts nothing of ${permission}, as the group also has ${quoted(other)}, which allows it with no condition. Bound or remove that binding.`;
          yield { span, message };
        }
      }
    }
  },
};
