import { parseDate, WEEK_DAYS } from "../../../core/calendar.js";
import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { QUERY_CONSUMPTIONS, VALUE_FORMATS } from "../../catalog/values.js";
import { didYouMean } from "../message-text.js";
import type { Rule } from "../rule.js";
import { isLiteral } from "../values.js";

const NAMED_VALUES = [...WEEK_DAYS, ...QUERY_CONSUMPTIONS];

export const invalidValue: Rule = {
  code: "invalid-value",
  severity: "error",
  summary: "A date, a time, a week day or a query consumption is malformed.",
  *check({ conditions }) {
    for (const { attribute, values } of conditions) {
      const format = VALUE_FORMATS.get(attribute.text);
      if (!format) continue;
      for (const value of values) {
        // A parameter is checked later, when a binding gives its value. A ${global:…} placeholder is filled in for each
        // request, when it is too late to reject the policy, so it is never valid here.
        const isInvalid = isLiteral(value)
          ? !format.accepts(value.text)
          : value.parts.some((part) => part.kind === "global");
        if (!isInvalid) continue;
        const day = attribute.text.startsWith("global:date") && /^\d{4}-\d\d-\d\d/.exec(value.text)?.[0];
        if (day && parseDate(`${day}Z`) === undefined) {
          yield { span: value.span, message: `There is no such day as ${day}. The order is year, month, day.` };
          continue;
        }
        const candidates = [...NAMED_VALUES, `${value.text}Z`].filter(format.accepts);
        const { advice, fix } = didYouMean(value, candidates, policyStringLiteral);
        const message = `${attribute.text} must be ${format.expected}, not ${quoted(value.text)}.${advice}`;
        yield { span: value.span, message, fix };
      }
    }
  },
};
