import type { Rule } from "../rule.js";
import { ignoresConditions } from "../statements.js";
import { periodOf } from "../time.js";

export const expiredCondition: Rule = {
  code: "expired-condition",
  severity: "warning",
  summary: "A time condition will never hold again.",
  *check({ syntax, statements, now }) {
    const holders =
      syntax.kind === "boundary"
        ? [{ conditions: syntax.conditions, result: "nothing passes it" }]
        : statements
            .filter((statement) => !ignoresConditions(statement))
            .map(({ effect, conditions }) => ({
              conditions,
              result: `this ${effect} no longer ${effect === "ALLOW" ? "grants" : "blocks"} anything`,
            }));
    for (const { conditions, result } of holders) {
      for (const condition of conditions) {
        const end = periodOf(condition)?.end ?? Infinity;
        if (end > now) continue;
        const day = new Date(end).toISOString().slice(0, 10);
        yield {
          span: condition.span,
          message: `This condition expired on ${day} (UTC), so ${result}. Move the date, or clear it away.`,
        };
      }
    }
  },
};
