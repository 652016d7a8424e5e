import { quoted } from "../../../core/errors.js";
import type { Rule } from "../rule.js";
import { comparable, permissionsOf } from "../statements.js";

export const mootInGroup: Rule = {
  code: "moot-in-group",
  severity: "warning",
  summary: "Another policy of the same group makes a condition moot.",
  *check(context) {
    const open = new Map<string, { group: string; policy: string }>();
    for (const { name: group, companions } of context.surroundings?.groups ?? []) {
      for (const companion of companions) {
        for (const permission of companion.open)
          if (!open.has(permission)) open.set(permission, { group, policy: companion.policy });
      }
    }
    for (const [{ text, span }, { conditions }] of open.size > 0 ? permissionsOf(comparable(context), "ALLOW") : []) {
      const other = conditions.length > 0 && open.get(text);
      if (!other) continue;
      const message = `For the group ${quoted(other.group)} the WHERE restricts nothing, as its policy ${quoted(other.policy)} allows ${text} with no condition. Narrow or unbind that one.`;
      yield { span, message };
    }
  },
};
