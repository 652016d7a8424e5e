import { quoted } from "../../../core/errors.js";
import { unrestrictedPermissions } from "../../access/bind.js";
import { tableReadBy } from "../../catalog/tables.js";
import type { BindingRule } from "../binding-rule.js";
import { boundStatements } from "../bound-statements.js";
import { allowsPermission } from "../statements.js";

export const mootBoundary: BindingRule = {
  code: "moot-boundary",
  severity: "warning",
  summary: "A boundary does not restrict a table, because another binding of the group allows all of it.",
  *check({ groups, catalog, target }) {
    for (const { bindings } of groups) {
      // Maps a table's read permission to a policy of this group that allows it unconditionally.
      const unconditionalPolicies = new Map<string, string>();
      for (const bound of bindings.flatMap((binding) => boundStatements(binding, catalog)))
        for (const permission of bound.unconditionalPermissions)
          if (tableReadBy(permission, target)) unconditionalPolicies.set(permission, bound.policy);
      for (const binding of bindings) {
        const span = binding.boundaries[0]?.span;
        if (!span) continue;
        const unrestricted = unrestrictedPermissions(binding, catalog);
        for (const [permission, otherPolicy] of unconditionalPolicies) {
          if (
            unrestricted.includes(permission) ||
            !binding.policy.syntax.statements.some((statement) => allowsPermission(statement, permission))
          )
            continue;
          const message = `This boundary does not restrict ${permission}, because the group is also bound to ${quoted(otherPolicy)}, which allows it unconditionally. Add a boundary to that binding too, or remove it.`;
          yield { span, message };
        }
      }
    }
  },
};
