import { matchesPattern } from "../../access/match.js";
import type { Condition } from "../../syntax/ast.js";
import type { Rule } from "../rule.js";
import { constantTest, testAsPatterns, valueKey } from "../values.js";

const NEGATIONS = new Set<string | undefined>(["!=", "NOT IN", "NOT STARTSWITH"]);

export const alternativeNegations: Rule = {
  code: "alternative-negations",
  severity: "warning",
  summary: "A boundary has two negations on one attribute, and each allows what the other excludes.",
  *check({ syntax, conditions, lineAt }) {
    if (syntax.kind !== "boundary") return;
    const firstNegations = new Map<string, Condition>();
    for (const condition of conditions.filter(({ operator }) => NEGATIONS.has(operator?.kind))) {
      const attribute = condition.attribute.text;
      const first = firstNegations.get(attribute);
      if (!first) firstNegations.set(attribute, condition);
      // The rule `duplicate` reports a condition that is repeated.
      if (!first || conditionKey(first) === conditionKey(condition)) continue;
      const effect = mayOverlap(first, condition) ? "only the values that both of them name" : "nothing";
      yield {
        span: condition.span,
        message: `In a boundary, conditions on ${attribute} are alternatives, so this one and the one on line ${lineAt(first.span.start)} together exclude ${effect}. List all the values in one NOT IN, or move the conditions into the policy and join them with AND.`,
      };
    }
  },
};

function conditionKey({ operator, values }: Condition): string {
  return JSON.stringify([operator?.kind, values.map(valueKey)]);
}

/** Whether some value may be excluded by both negations. It returns true if either has a placeholder. */
function mayOverlap(first: Condition, second: Condition): boolean {
  const [a, b] = [first, second].map(constantTest).map((test) => test && testAsPatterns(test));
  if (!a || !b) return true;
  return a.some((one) => b.some((other) => matchesPattern(one, other[0] ?? "") || matchesPattern(other, one[0] ?? "")));
}
