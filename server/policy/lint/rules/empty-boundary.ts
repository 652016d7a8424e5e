import type { Rule } from "../rule.js";

export const emptyBoundary: Rule = {
  code: "empty-boundary",
  severity: "warning",
  summary: "A boundary has no condition.",
  *check({ syntax }) {
    if (syntax.kind !== "boundary" || syntax.tokens.length > 0 || syntax.templated) return;
    const message =
      "A boundary with no condition restricts nothing, and as boundaries add up, it undoes the others of its binding. Add a condition.";
    yield { span: syntax.comments[0]?.span ?? { start: 0, end: 0 }, message };
  },
};
