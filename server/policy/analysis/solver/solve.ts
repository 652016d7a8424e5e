/**
 * The solver finds a request that makes a formula true, or proves that there is none.
 *
 * It is a backtracking search that always keeps one concrete value for each variable, which satisfies every literal
 * assumed so far. It sets ORs aside, and branches on one only while the current values make it false. A statement that
 * has no bearing on the request therefore costs one evaluation, and no branch.
 *
 * For example, take this formula over the text variables `table` and `host`:
 *
 *   (table = "logs" OR table = "spans") AND NOT table = "logs" AND (NOT host = "a" OR table = "events")
 *
 * 1. Both variables start with their default value, which is absent. The solver assumes `NOT table = "logs"`, which is
 *    already true, and sets the two ORs aside.
 * 2. The first OR is false. Its first part contradicts the assumed literal, so only `table = "spans"` is viable. The
 *    solver assumes that part, and `findValue` changes `table` to "spans".
 * 3. The second OR is true while `host` is absent, so it is never split. The model is `{ table: "spans" }`.
 */

import type { Pattern } from "../../access/grant.js";
import { type Budget, OutOfBudget, spend } from "./budget.js";
import { type Formula, type Junction, type Literal, negate, type Term, type VariableValue } from "./formula.js";
import { areDisjoint } from "./text.js";
import { defaultValue, findValue, satisfiesLiteral } from "./value.js";

/** The values that make a formula true, by variable name. A variable that is missing has its default value. */
export type Model = ReadonlyMap<string, VariableValue>;

/** Returns a model of the formula, or undefined if the formula is unsatisfiable. Throws OutOfBudget. */
export type Solve = (formula: Formula) => Model | undefined;

/** The literals that have been assumed about one variable, and a value that satisfies all of them. */
interface VariableState {
  literals: readonly Literal[];
  value: VariableValue;
  /** The patterns of the positive, case-sensitive `matches` literals. */
  requiredPatterns: readonly Pattern[];
  /** Whether the value cannot be a list, so that one string must match every required pattern. */
  isSingle: boolean;
  /** Caches the state that results from adding each literal. Null stands for a contradiction. */
  successors: Map<Literal, VariableState | null>;
}

/** The state of each variable that some assumed literal is about, by variable name. */
type Assignment = Map<string, VariableState>;

/** The search is recursive, so it gives up at this depth rather than overflow the stack. */
const MAX_DEPTH = 1000;

/** Creates a solver whose calls all share one budget. Where the time is free to choose, its models prefer `now`. */
export function createSolver(now: number, budget: Budget): Solve {
  /** The states with no literals. They are kept while one formula is solved, so that their caches are reused. */
  const initialStates: Assignment = new Map();

  function currentState({ name, sort }: Literal["variable"], assignment: Assignment): VariableState {
    let state = assignment.get(name) ?? initialStates.get(name);
    if (!state) {
      state = {
        literals: [],
        value: defaultValue(sort, now),
        requiredPatterns: [],
        isSingle: sort !== "texts",
        successors: new Map(),
      };
      initialStates.set(name, state);
    }
    return state;
  }

  /** Returns the state with one more literal, or null if no value satisfies that literal and the earlier ones. */
  function addLiteral(state: VariableState, literal: Literal): VariableState | null {
    const { atom, variable, positive } = literal;
    const pattern = atom.kind === "matches" && positive && !atom.ignoresCase ? atom.pattern : undefined;
    spend(budget, 1 + state.requiredPatterns.length);
    // Most statements are about entirely different names. Comparing the patterns' ends shows that without a search.
    if (pattern && state.isSingle && state.requiredPatterns.some((other) => areDisjoint(pattern, other))) return null;
    const cached = state.successors.get(literal);
    if (cached !== undefined) return cached;

    spend(budget, 20 + state.literals.length);
    const literals = [...state.literals, literal];
    const found = satisfiesLiteral(state.value, literal) ? state : findValue(variable.sort, literals, now, budget);
    const successor: VariableState | null = found
      ? {
          literals,
          value: found.value,
          requiredPatterns: pattern ? [...state.requiredPatterns, pattern] : state.requiredPatterns,
          isSingle: state.isSingle || (atom.kind === "single" && positive),
          successors: new Map(),
        }
      : null;
    state.successors.set(literal, successor);
    return successor;
  }

  /** Whether the term is true for the current values. */
  function isSatisfied(term: Term, assignment: Assignment): boolean {
    if (term.kind === "and") return term.parts.every((part) => isSatisfied(part, assignment));
    if (term.kind !== "literal") return term.parts.some((part) => isSatisfied(part, assignment));
    spend(budget, term.atom.kind === "time" ? 20 : 1);
    return satisfiesLiteral(currentState(term.variable, assignment).value, term);
  }

  /** A quick check that tries each literal on its own. False means that the term cannot be made true. */
  function maybeSatisfiable(term: Term, assignment: Assignment): boolean {
    if (term.kind === "and") return term.parts.every((part) => maybeSatisfiable(part, assignment));
    if (term.kind !== "literal") return term.parts.some((part) => maybeSatisfiable(part, assignment));
    return isSatisfied(term, assignment) || addLiteral(currentState(term.variable, assignment), term) !== null;
  }

  /** Adds the term's literals to `assignment`, and its ORs to `pendingOrs`. Returns false on a contradiction. */
  function assume(term: Term, assignment: Assignment, pendingOrs: Junction[]): boolean {
    if (term.kind === "and") return term.parts.every((part) => assume(part, assignment, pendingOrs));
    if (term.kind !== "literal") {
      pendingOrs.push(term);
      return true;
    }
    const state = addLiteral(currentState(term.variable, assignment), term);
    if (state) assignment.set(term.variable.name, state);
    return state !== null;
  }

  /** Extends a copy of `parent` until it satisfies the term and every OR in `parentOrs`. */
  function search(
    term: Term,
    parent: Assignment,
    parentOrs: readonly Junction[],
    depth: number,
  ): Assignment | undefined {
    if (depth > MAX_DEPTH) throw new OutOfBudget();
    spend(budget, 20 + parentOrs.length);
    const assignment = new Map(parent);
    const pendingOrs = [...parentOrs];
    if (!assume(term, assignment, pendingOrs)) return undefined;

    // Of the ORs that are false for the current values, branch on the one with the fewest viable parts.
    let branch: { junction: Junction; viableParts: Term[] } | undefined;
    for (const junction of pendingOrs) {
      if (isSatisfied(junction, assignment)) continue;
      const viableParts = junction.parts.filter((part) => maybeSatisfiable(part, assignment));
      if (viableParts.length === 0) return undefined;
      if (!branch || viableParts.length < branch.viableParts.length) branch = { junction, viableParts };
    }
    if (!branch) return assignment;

    const { junction, viableParts } = branch;
    const otherOrs = pendingOrs.filter((other) => other !== junction);
    for (const part of viableParts) {
      const solution = search(part, assignment, otherOrs, depth + 1);
      if (solution) return solution;
      // No solution makes this literal true. Assuming its negation saves the later branches from finding that again.
      if (part.kind === "literal" && part !== viableParts.at(-1) && !assume(negate(part), assignment, otherOrs)) break;
    }
    return undefined;
  }

  return (formula) => {
    if (typeof formula === "boolean") return formula ? new Map() : undefined;
    initialStates.clear();
    const solution = search(formula, new Map(), [], 0);
    return solution && new Map([...solution].map(([name, { value }]) => [name, value]));
  };
}
