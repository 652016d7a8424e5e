import { asMatch, holdersOf } from "../match.js";
import type { Rule } from "../rule.js";
import { literalText } from "../values.js";

export const literalStar: Rule = {
  code: "literal-star",
  severity: "warning",
  summary: "A * outside MATCH is no wildcard.",
  *check(context) {
    for (const { condition, takesMatch } of holdersOf(context)) {
      const { operator, values } = condition;
      if (!operator || operator.kind === "MATCH") continue;
      const value = values.find((candidate) => literalText(candidate).includes("*"));
      if (!value) continue;
      const fix = takesMatch() ? asMatch(context.syntax.text, condition) : undefined;
      const advice = fix ? "Use MATCH for a pattern." : "For a prefix, use STARTSWITH and no *.";
      yield { span: value.span, message: `With ${operator.kind}, a * matches only a real *. ${advice}`, fix };
    }
  },
};
