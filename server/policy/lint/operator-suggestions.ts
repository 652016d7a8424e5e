/**
 * The parser suggests operators without knowing the catalogue. For `storage:host.name != ("a", "b")` it suggests NOT IN,
 * which that attribute does not support, so the fix would only lead to another error. This module withdraws such fixes.
 */
import type { Condition, OperatorGuess } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import { formatList } from "./message-text.js";
import type { RuleContext } from "./rule.js";
import { findUnsupportedInBoundary, findUnsupportedInPolicy } from "./unsupported-conditions.js";

interface Suggestion {
  finding: Finding;
  guess: OperatorGuess;
  /** The condition as it would be after the fix. */
  fixed: Condition;
}

/** Returns the syntax findings. One that suggests an unsupported operator loses its fix, and lists the supported ones. */
export function withdrawUnsupportedSuggestions(context: RuleContext): Finding[] {
  const { syntax, statements, conditions, catalog } = context;
  const suggestions = suggestionsByCondition(context);
  if (suggestions.size === 0) return syntax.findings;

  const afterFixes = (originals: readonly Condition[]): Condition[] =>
    originals.flatMap((condition) => suggestions.get(condition)?.fixed ?? []);
  const fixedStatements = statements.map((statement) => ({
    ...statement,
    conditions: afterFixes(statement.conditions),
  }));
  const unsupported =
    syntax.kind === "policy"
      ? findUnsupportedInPolicy(fixedStatements, catalog)
      : findUnsupportedInBoundary(afterFixes(conditions), catalog);
  const supportedOperators = new Map(unsupported.map(({ condition, operators }) => [condition, operators]));

  const replacements = new Map<Finding, Finding>();
  for (const { finding, guess, fixed } of suggestions.values()) {
    const operators = supportedOperators.get(fixed);
    if (!operators) continue;
    const { code, severity, span } = finding;
    const message = `${guess.problem} Here, ${fixed.attribute.text} takes only ${formatList(operators, "and", 9)}.`;
    replacements.set(finding, { code, severity, message, span });
  }
  return syntax.findings.map((finding) => replacements.get(finding) ?? finding);
}

/** Pairs each guess with the condition that contains it. Both are in source order, so one pass is enough. */
function suggestionsByCondition({ syntax, conditions }: RuleContext): Map<Condition, Suggestion> {
  const suggestions = new Map<Condition, Suggestion>();
  let index = 0;
  for (const finding of syntax.findings) {
    const guess = syntax.operatorGuesses?.get(finding);
    if (!guess) continue;
    while ((conditions[index]?.span.end ?? Infinity) <= finding.span.start) index++;
    const condition = conditions[index];
    if (!condition || condition.span.start > finding.span.start) continue;
    const fixed = { ...condition, operator: { kind: guess.kind, span: guess.span } };
    suggestions.set(condition, { finding, guess, fixed });
  }
  return suggestions;
}
