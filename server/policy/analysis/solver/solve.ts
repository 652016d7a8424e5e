/**
 * Finds a request that makes a formula true, or proves that there is none.
 *
 * It always holds one concrete request, which meets all the literals taken so far. While that request fails an OR,
 * it takes each part of the OR in turn and mends the request. An OR that already holds is never split, so statements
 * that have no bearing on the request cost one look each.
 */
import type { Pattern } from "../../access/grant.js";
import { type Budget, OutOfBudget, spend } from "./budget.js";
import { type Formula, type Junction, type Literal, negate, type Term, type VariableValue } from "./formula.js";
import { areDisjoint } from "./text.js";
import { defaultValue, findValue, satisfiesLiteral } from "./value.js";

/** By variable name. What is missing has its default value. */
export type Model = ReadonlyMap<string, VariableValue>;

export type Solve = (formula: Formula) => Model | undefined;

/** What is asked of one variable, and a value that meets it. */
interface Choice {
  literals: readonly Literal[];
  /** The patterns that the literals want to fit, and whether one string must fit them all. */
  wanted: readonly Pattern[];
  isSingle: boolean;
  value: VariableValue;
  /** The choices that add one literal, once worked out; null where there is none. */
  next: Map<Literal, Choice | null>;
}

type Choices = Map<string, Choice>;

const MAX_DEPTH = 1000;

/** `now` is the instant that examples prefer. The function throws OutOfBudget. */
export function createSolver(now: number, budget: Budget): Solve {
  const untouched: Choices = new Map();

  function choiceFor({ variable: { name, sort } }: Literal, choices: Choices): Choice {
    let choice = choices.get(name) ?? untouched.get(name);
    if (!choice) {
      choice = {
        literals: [],
        wanted: [],
        isSingle: sort !== "texts",
        value: defaultValue(sort, now),
        next: new Map(),
      };
      untouched.set(name, choice);
    }
    return choice;
  }

  function add(choice: Choice, literal: Literal): Choice | null {
    const { atom: claim, variable } = literal;
    const wanted = claim.is === "fits" && literal.positive ? [claim.pattern] : [];
    spend(budget, 1 + choice.wanted.length);
    // Most statements are about other names altogether, and this tells so with no search.
    if (choice.isSingle && wanted.some((one) => choice.wanted.some((other) => areDisjoint(one, other)))) return null;
    let added = choice.next.get(literal);
    if (added === undefined) {
      spend(budget, 20 + choice.literals.length);
      const literals = [...choice.literals, literal];
      const found = satisfiesLiteral(choice.value, literal) ? choice : findValue(variable.sort, literals, now, budget);
      const isSingle = choice.isSingle || (claim.is === "single" && literal.positive);
      added = found
        ? { literals, wanted: [...choice.wanted, ...wanted], isSingle, value: found.value, next: new Map() }
        : null;
      choice.next.set(literal, added);
    }
    return added;
  }

  function holds(term: Term, choices: Choices): boolean {
    if (term.kind === "and") return term.parts.every((part) => holds(part, choices));
    if (term.kind !== "literal") return term.parts.some((part) => holds(part, choices));
    spend(budget, term.atom.is === "when" ? 20 : 1);
    return satisfiesLiteral(choiceFor(term, choices).value, term);
  }

  /** False only if the term cannot be made true. */
  function mayHold(term: Term, choices: Choices): boolean {
    if (term.kind === "and") return term.parts.every((part) => mayHold(part, choices));
    if (term.kind !== "literal") return term.parts.some((part) => mayHold(part, choices));
    return holds(term, choices) || add(choiceFor(term, choices), term) !== null;
  }

  /** Takes a term's literals, and puts its ORs aside. False on a contradiction. */
  function take(term: Term, choices: Choices, pending: Junction[]): boolean {
    if (term.kind === "and") return term.parts.every((part) => take(part, choices, pending));
    if (term.kind !== "literal") return pending.push(term) > 0;
    const added = add(choiceFor(term, choices), term);
    if (added) choices.set(term.variable.name, added);
    return added !== null;
  }

  function search(term: Term, before: Choices, earlier: readonly Junction[], depth: number): Choices | undefined {
    if (depth > MAX_DEPTH) throw new OutOfBudget();
    spend(budget, 20 + earlier.length);
    const choices = new Map(before);
    const pending = [...earlier];
    if (!take(term, choices, pending)) return undefined;

    let narrowest: { junction: Junction; parts: Term[] } | undefined;
    for (const junction of pending) {
      if (holds(junction, choices)) continue;
      const parts = junction.parts.filter((part) => mayHold(part, choices));
      if (parts.length === 0) return undefined;
      if (!narrowest || parts.length < narrowest.parts.length) narrowest = { junction, parts };
    }
    if (!narrowest) return choices;

    const { junction, parts } = narrowest;
    const rest = pending.filter((other) => other !== junction);
    for (const part of parts) {
      const found = search(part, choices, rest, depth + 1);
      if (found) return found;
      // The part is now known to be false, which spares the next ones from finding that out again.
      if (part.kind === "literal" && part !== parts.at(-1) && !take(negate(part), choices, rest)) break;
    }
    return undefined;
  }

  return (formula) => {
    if (typeof formula === "boolean") return formula ? new Map() : undefined;
    untouched.clear();
    const found = search(formula, new Map(), [], 0);
    return found && new Map([...found].map(([name, { value }]) => [name, value]));
  };
}
