/** One variable at a time: whether a value meets a literal, and a value that meets several. */
import type { Pattern } from "../../access/grant.js";
import { fits } from "../../access/test.js";
import { type Budget, spend } from "./budget.js";
import type { Literal, Sort, VariableValue } from "./formula.js";
import { findInstant, matchesAt } from "./instant.js";
import { findText } from "./text.js";

/** The value of a variable of which nothing is asked. */
export function defaultValue(sort: Sort, now: number): VariableValue {
  return sort === "instant" ? now : sort === "age" ? 0 : undefined;
}

export function satisfiesLiteral(value: VariableValue, { atom: claim, positive: holds }: Literal): boolean {
  switch (claim.is) {
    case "present":
      return (value !== undefined) === holds;
    case "single":
      return (typeof value === "string") === holds;
    case "fits":
      if (typeof value === "string") return fits(claim.pattern, value) === holds;
      return (typeof value === "object" && value.some((text) => fits(claim.pattern, text))) === holds;
    case "when":
      return matchesAt(claim.check, Number(value)) === holds;
    case "within":
      return Number(value) <= claim.days === holds;
  }
}

/** Undefined when no value meets them all. */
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

/** If any value meets the literals, one of these does. */
function* candidateValues(sort: Sort, literals: readonly Literal[], now: number, budget: Budget): Generator<VariableValue> {
  yield defaultValue(sort, now);
  if (sort === "flag") {
    yield true;
  } else if (sort === "age") {
    for (const { atom: claim } of literals) if (claim.is === "within") yield claim.days + 1;
  } else if (sort === "instant") {
    const demands = literals.flatMap(({ atom: claim, positive: holds }) =>
      claim.is === "when" ? [{ check: claim.check, holds }] : [],
    );
    yield findInstant(demands, now, budget) ?? now;
  } else {
    const wanted = patternsWithSign(literals, true);
    const unwanted = patternsWithSign(literals, false);
    yield findText(wanted, unwanted, sort === "bucket", budget);
    if (sort !== "texts") return;
    // In a list, each pattern can have an element of its own.
    const elements = wanted.flatMap((pattern) => findText([pattern], unwanted, false, budget) ?? []);
    yield [...new Set(elements)];
  }
}

function patternsWithSign(literals: readonly Literal[], wanted: boolean): Pattern[] {
  const patterns: Pattern[] = [];
  for (const { atom: claim, positive: holds } of literals) if (claim.is === "fits" && holds === wanted) patterns.push(claim.pattern);
  return patterns;
}
