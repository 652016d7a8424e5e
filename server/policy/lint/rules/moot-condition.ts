import type { Rule } from "../rule.js";
import { comparable, isUnconditionalAllow, permissionsOf, whereIs } from "../statements.js";

export const mootCondition: Rule = {
  code: "moot-condition",
  severity: "warning",
  summary: "An unconditional ALLOW makes a condition moot.",
  *check(context) {
    const allowed = permissionsOf(comparable(context), "ALLOW");
    const open = new Map(
      allowed.flatMap(([name, statement]) => (isUnconditionalAllow(statement) ? [[name.text, statement]] : [])),
    );
    for (const [name, { conditions }] of allowed) {
      const other = conditions.length > 0 && open.get(name.text);
      if (!other) continue;
      const message = `The WHERE restricts nothing, as the statement ${whereIs(context, other, name)} allows ${name.text} with no condition. Remove one of the two.`;
      yield { span: name.span, message };
    }
  },
};
