import type { Rule } from "../rule.js";
import {
  comparableStatements,
  describeRelativeLine,
  isUnconditionalAllow,
  permissionsWithEffect,
} from "../statements.js";

export const mootCondition: Rule = {
  code: "moot-condition",
  severity: "warning",
  summary: "A condition has no effect, because another statement allows the permission unconditionally.",
  *check(context) {
    const allowed = permissionsWithEffect(comparableStatements(context), "ALLOW");
    const unconditionalStatements = new Map(
      allowed.flatMap(([name, statement]) => (isUnconditionalAllow(statement) ? [[name.text, statement]] : [])),
    );
    for (const [name, { conditions }] of allowed) {
      const other = conditions.length > 0 && unconditionalStatements.get(name.text);
      if (!other) continue;
      const message = `This WHERE restricts nothing, because the statement ${describeRelativeLine(context, other, name)} allows ${name.text} unconditionally. Remove one of the two statements.`;
      yield { span: name.span, message };
    }
  },
};
