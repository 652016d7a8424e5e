import { quoted } from "../../../core/errors.js";
import type { Rule } from "../rule.js";
import { comparableStatements, permissionsWithEffect } from "../statements.js";

export const mootInGroup: Rule = {
  code: "moot-in-group",
  severity: "warning",
  summary: "A condition has no effect, because another policy of the group allows the permission unconditionally.",
  *check(context) {
    const unconditionalGrants = new Map<string, { group: string; policy: string }>();
    for (const group of context.workspace?.groups ?? []) {
      for (const bound of group.otherStatements) {
        for (const permission of bound.unconditionalPermissions)
          if (!unconditionalGrants.has(permission))
            unconditionalGrants.set(permission, { group: group.name, policy: bound.policy });
      }
    }
    if (unconditionalGrants.size === 0) return;
    for (const [{ text, span }, { conditions }] of permissionsWithEffect(comparableStatements(context), "ALLOW")) {
      const other = conditions.length > 0 && unconditionalGrants.get(text);
      if (!other) continue;
      const message = `For the group ${quoted(other.group)}, this WHERE restricts nothing, because the group's policy ${quoted(other.policy)} allows ${text} unconditionally. Add a condition to that policy, or remove its binding.`;
      yield { span, message };
    }
  },
};
