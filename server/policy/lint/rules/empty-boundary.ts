import type { Rule } from "../rule.js";

export const emptyBoundary: Rule = {
  code: "empty-boundary",
  severity: "warning",
  summary: "A boundary has no condition.",
  *check({ syntax }) {
    if (syntax.kind !== "boundary" || syntax.tokens.length > 0 || syntax.templated) return;
    const message =
      "This boundary has no conditions, so it restricts nothing. It also cancels the other boundaries of its binding, because a binding grants whatever any one of them allows. Add a condition.";
    yield { span: syntax.comments[0]?.span ?? { start: 0, end: 0 }, message };
  },
};
