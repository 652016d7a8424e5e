import type { Rule } from "../rule.js";

export const MAX_STATEMENTS = 100;

export const tooManyStatements: Rule = {
  code: "too-many-statements",
  severity: "error",
  summary: `A policy has more than ${MAX_STATEMENTS} statements.`,
  *check({ statements }) {
    const span = statements[MAX_STATEMENTS]?.span;
    if (!span) return;
    const message = `This policy has ${statements.length} statements; the limit is ${MAX_STATEMENTS}. Combine permissions with commas, combine values with IN, or split the policy.`;
    yield { span, message };
  },
};
