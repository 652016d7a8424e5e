import type { Rule } from "../rule.js";

const MAX_CONDITIONS = 10;

export const tooManyConditions: Rule = {
  code: "too-many-conditions",
  severity: "error",
  summary: `A boundary has more than ${MAX_CONDITIONS} conditions.`,
  *check({ syntax, conditions }) {
    const span = conditions[MAX_CONDITIONS]?.span;
    if (!span || syntax.kind !== "boundary") return;
    const message = `This boundary has ${conditions.length} conditions; the limit is ${MAX_CONDITIONS}. Combine the values of each attribute into one IN or MATCH condition.`;
    yield { span, message };
  },
};
