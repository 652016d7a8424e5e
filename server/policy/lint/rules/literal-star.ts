import { convertToMatchFix, effectiveConditions } from "../match-fix.js";
import type { Rule } from "../rule.js";
import { literalText } from "../values.js";

export const literalStar: Rule = {
  code: "literal-star",
  severity: "warning",
  summary: "A * is a wildcard only in MATCH.",
  *check(context) {
    for (const { condition, supportsMatch } of effectiveConditions(context)) {
      const { operator, values } = condition;
      if (!operator || operator.kind === "MATCH") continue;
      const value = values.find((candidate) => literalText(candidate).includes("*"));
      if (!value) continue;
      const fix = supportsMatch() ? convertToMatchFix(context.syntax.text, condition) : undefined;
      const advice = fix ? "Use MATCH for a pattern." : "For a prefix, use STARTSWITH without the *.";
      yield {
        span: value.span,
        message: `With ${operator.kind}, a * is not a wildcard and matches only a literal *. ${advice}`,
        fix,
      };
    }
  },
};
