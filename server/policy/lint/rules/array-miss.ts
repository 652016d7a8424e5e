import { asMatch, holdersOf } from "../match.js";
import type { Rule } from "../rule.js";
import { literalText } from "../values.js";

export const arrayMiss: Rule = {
  code: "array-miss",
  severity: "hint",
  summary: "Only MATCH finds a security context in an array.",
  *check(context) {
    for (const { condition, takesMatch } of holdersOf(context)) {
      const { attribute, operator, values } = condition;
      if (attribute.text !== "storage:dt.security_context" || !operator || operator.kind === "MATCH") continue;
      const fix =
        takesMatch() &&
        !values.some((value) => literalText(value).includes("*")) &&
        asMatch(context.syntax.text, condition);
      if (!fix) continue;
      const message = `${operator.kind} misses records whose dt.security_context is an array of several. MATCH looks into arrays too.`;
      yield { span: operator.span, message, fix };
    }
  },
};
