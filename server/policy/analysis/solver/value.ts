/**
 * Solves for one variable at a time: checks a value against a literal, and finds a value that satisfies several.
 *
 * Each sort has a short list of candidates that is sure to contain a solution if one exists. For example, take a
 * `texts` variable that must match both `a*` and `b*`. The first candidate, an absent value, fails. The second would be
 * one string that matches both patterns, and there is none. The third is a list with an element for each pattern,
 * ["a-other", "b-other"], and it satisfies both literals.
 */

import type { Pattern } from "../../access/grant.js";
import { matchesPattern, matchesPatternIgnoringCase } from "../../access/match.js";
import { type Budget, spend } from "./budget.js";
import type { Atom, Literal, Sort, VariableValue } from "./formula.js";
import { findInstant, matchesAt } from "./instant.js";
import { findText } from "./text.js";

/** The value of a variable that no literal constrains. */
export function defaultValue(sort: Sort, now: number): VariableValue {
  if (sort === "instant") return now;
  return sort === "age" ? 0 : undefined;
}

export function satisfiesLiteral(value: VariableValue, { atom, positive }: Literal): boolean {
  return satisfiesAtom(value, atom) === positive;
}

function satisfiesAtom(value: VariableValue, atom: Atom): boolean {
  switch (atom.kind) {
    case "present":
      return value !== undefined;
    case "single":
      return typeof value === "string";
    case "matches": {
      const matches = atom.ignoresCase ? matchesPatternIgnoringCase : matchesPattern;
      if (typeof value === "string") return matches(atom.pattern, value);
      return typeof value === "object" && value.some((text) => matches(atom.pattern, text));
    }
    case "time":
      return matchesAt(atom.check, Number(value));
    case "maxAge":
      return Number(value) <= atom.days;
  }
}

/** Returns undefined if no value satisfies all the literals. `{ value: undefined }` means that an absent value does. */
export function findValue(
  sort: Sort,
  literals: readonly Literal[],
  now: number,
  budget: Budget,
): { value: VariableValue } | undefined {
  for (const value of candidateValues(sort, literals, now, budget)) {
    spend(budget, literals.length);
    if (literals.every((literal) => satisfiesLiteral(value, literal))) return { value };
  }
  return undefined;
}

/** If any value satisfies all the literals, then one of these candidates does. */
function* candidateValues(
  sort: Sort,
  literals: readonly Literal[],
  now: number,
  budget: Budget,
): Generator<VariableValue> {
  yield defaultValue(sort, now);
  if (sort === "flag") {
    yield true;
  } else if (sort === "age") {
    for (const { atom } of literals) if (atom.kind === "maxAge") yield atom.days + 1;
  } else if (sort === "instant") {
    const constraints = literals.flatMap(({ atom, positive }) =>
      atom.kind === "time" ? [{ check: atom.check, positive }] : [],
    );
    yield findInstant(constraints, now, budget) ?? now;
  } else {
    const required = patternsWithSign(literals, true);
    const forbidden = patternsWithSign(literals, false);
    const caseless = new Set(
      literals.flatMap(({ atom }) => (atom.kind === "matches" && atom.ignoresCase ? [atom.pattern] : [])),
    );
    yield findText(required, forbidden, sort === "bucket", budget, caseless);
    if (sort !== "texts") return;
    // In a list, each required pattern can be matched by a different element.
    const elements = required.flatMap((pattern) => findText([pattern], forbidden, false, budget, caseless) ?? []);
    yield [...new Set(elements)];
  }
}

function patternsWithSign(literals: readonly Literal[], sign: boolean): Pattern[] {
  const patterns: Pattern[] = [];
  for (const { atom, positive } of literals)
    if (atom.kind === "matches" && positive === sign) patterns.push(atom.pattern);
  return patterns;
}
