/** The parser guesses at operators without the catalogue. A guess that the attribute does not take is withdrawn. */
import type { Condition, Operator } from "../syntax/ast.js";
import type { Finding } from "../syntax/finding.js";
import type { Context } from "./rule.js";
import { listed } from "./spelling.js";
import { misfits } from "./vocabulary.js";

/** The first edit of their suggested fixes writes an operator. */
const GUESSING = ["unknown-operator", "expected-string"];

/** The findings of the syntax. */
export function withoutUnfitGuesses(context: Context): Finding[] {
  const { syntax, statements, conditions } = context;
  const guesses = new Map<Condition, { finding: Finding; guess: Condition }>();
  let index = 0;
  for (const finding of syntax.findings) {
    const edit = GUESSING.includes(finding.code) && finding.fix?.safe === false && finding.fix.edits[0];
    if (!edit) continue;
    while ((conditions[index]?.span.end ?? Infinity) <= finding.span.start) index++;
    const condition = conditions[index];
    if (!condition || condition.span.start > finding.span.start) continue;
    const operator = { kind: edit.text.trim() as Operator, span: edit.span };
    guesses.set(condition, { finding, guess: { ...condition, operator } });
  }
  if (guesses.size === 0) return syntax.findings;

  const guessed = (some: readonly Condition[]): Condition[] => some.flatMap((one) => guesses.get(one)?.guess ?? []);
  const unfit = misfits({
    ...context,
    statements: statements.map((statement) => ({ ...statement, conditions: guessed(statement.conditions) })),
    conditions: guessed(conditions),
  });
  const takenBy = new Map(unfit.map(({ condition, operators }) => [condition, operators]));
  const withdrawn = new Map<Finding, Finding>();
  for (const { finding, guess } of guesses.values()) {
    const operators = takenBy.get(guess);
    if (!operators) continue;
    const { code, severity, message, span } = finding;
    const fault = message.slice(0, message.indexOf(". ") + 1);
    const advice = `Here, ${guess.attribute.text} takes only ${listed(operators, "and", 9)}.`;
    withdrawn.set(finding, { code, severity, message: `${fault} ${advice}`, span });
  }
  return syntax.findings.map((finding) => withdrawn.get(finding) ?? finding);
}
