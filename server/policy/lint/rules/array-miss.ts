import { RECORDS_WRITE } from "../../catalog/tables.js";
import { convertToMatchFix, effectiveConditions } from "../match-fix.js";
import type { Rule } from "../rule.js";
import { literalText } from "../values.js";

export const arrayMiss: Rule = {
  code: "array-miss",
  severity: "hint",
  summary: "Only MATCH finds a security context in an array.",
  *check(context) {
    // A write is judged for each element of an array, with any operator.
    const writeConditions = new Set(
      context.statements.flatMap(({ permissions, conditions }) =>
        permissions.every(({ text }) => text === RECORDS_WRITE) ? conditions : [],
      ),
    );
    for (const { condition, supportsMatch } of effectiveConditions(context)) {
      if (writeConditions.has(condition)) continue;
      const { attribute, operator, values } = condition;
      if (attribute.text !== "storage:dt.security_context" || !operator || operator.kind === "MATCH") continue;
      // A value with a * would become a wildcard under MATCH, and the rule literal-star reports it instead.
      if (!supportsMatch() || values.some((value) => literalText(value).includes("*"))) continue;
      const fix = convertToMatchFix(context.syntax.text, condition);
      if (!fix) continue;
      const message = `${operator.kind} does not match records whose dt.security_context is an array. Use MATCH, which also tests each element of an array.`;
      yield { span: operator.span, message, fix };
    }
  },
};
