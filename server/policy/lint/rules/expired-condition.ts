import { conditionPeriod } from "../periods.js";
import type { Rule } from "../rule.js";
import { ignoresConditions } from "../statements.js";

export const expiredCondition: Rule = {
  code: "expired-condition",
  severity: "warning",
  summary: "A time condition will never be true again.",
  *check({ syntax, statements, now }) {
    const conditionGroups =
      syntax.kind === "boundary"
        ? [{ conditions: syntax.conditions, consequence: "no request satisfies it any more" }]
        : statements
            .filter((statement) => !ignoresConditions(statement))
            .map(({ effect, conditions }) => ({
              conditions,
              consequence: `this ${effect} no longer ${effect === "ALLOW" ? "grants" : "blocks"} anything`,
            }));
    for (const { conditions, consequence } of conditionGroups) {
      for (const condition of conditions) {
        const end = conditionPeriod(condition)?.end ?? Infinity;
        if (end > now) continue;
        const day = new Date(end).toISOString().slice(0, 10);
        yield {
          span: condition.span,
          message: `This condition expired on ${day} (UTC), so ${consequence}. Change the date, or remove what has expired.`,
        };
      }
    }
  },
};
