import { parseDate, WEEK_DAYS } from "../../../core/calendar.js";
import { quoted } from "../../../core/errors.js";
import { literal } from "../../access/describe.js";
import { QUERY_CONSUMPTIONS, VALUE_FORMS } from "../../catalog/values.js";
import type { Rule } from "../rule.js";
import { didYouMean } from "../spelling.js";
import { isLiteral } from "../values.js";

const NAMED_VALUES = [...WEEK_DAYS, ...QUERY_CONSUMPTIONS];

export const invalidValue: Rule = {
  code: "invalid-value",
  severity: "error",
  summary: "A date, a time, a week day or a query consumption is malformed.",
  *check({ conditions }) {
    for (const { attribute, values } of conditions) {
      const form = VALUE_FORMS.get(attribute.text);
      if (!form) continue;
      for (const value of values) {
        // A parameter is checked when it is bound. A user's name is filled at each request, too late to refuse.
        const wrong = isLiteral(value) ? !form.accepts(value.text) : value.parts.some((part) => part.kind === "global");
        if (!wrong) continue;
        const day = attribute.text.startsWith("global:date") && /^\d{4}-\d\d-\d\d/.exec(value.text)?.[0];
        if (day && parseDate(`${day}Z`) === undefined) {
          yield { span: value.span, message: `There is no such day as ${day}. The order is year, month, day.` };
          continue;
        }
        const candidates = [...NAMED_VALUES, `${value.text}Z`].filter(form.accepts);
        const { advice, fix } = didYouMean(value, candidates, literal);
        const message = `${attribute.text} must be ${form.expected}, not ${quoted(value.text)}.${advice}`;
        yield { span: value.span, message, fix };
      }
    }
  },
};
