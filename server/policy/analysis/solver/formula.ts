/**
 * The formulas that the solver takes: Boolean combinations of facts about the variables of one request. They are in
 * negation normal form, which means that only the leaves (the literals) are ever negated.
 *
 * The constructors simplify as they build. They remove `true` and `false`, flatten an AND within an AND and an OR
 * within an OR, and push negation down to the literals. For example,
 *
 *   not(and([true, matching(BUCKET, ["team_", ""]), equalsAny(TABLE, ["logs", "spans"])]))
 *
 * builds this tree of two junctions and three negative literals:
 *
 *   NOT bucket matches "team_*" OR (NOT table matches "logs" AND NOT table matches "spans")
 */

import type { Check, Pattern } from "../../access/grant.js";

/**
 * The type of a variable. A variable of the first three sorts may also be absent.
 *
 * - `text` is one string.
 * - `texts` is one string or a list of strings.
 * - `bucket` is a string that is a valid bucket name.
 * - `instant` is a time in epoch milliseconds.
 * - `age` is a record's age in days.
 * - `flag` is either set or absent.
 */
export type Sort = "text" | "texts" | "bucket" | "instant" | "age" | "flag";

export interface Variable {
  name: string;
  sort: Sort;
}

/** A basic fact about the value of one variable. */
export type Atom =
  /** The variable has a value. For a flag, this means that the flag is set. */
  | { kind: "present" }
  /** The value is one string, and not a list. */
  | { kind: "single" }
  /** The string, or some element of the list, matches the pattern. With `ignoresCase`, A to Z match in either case. */
  | { kind: "matches"; pattern: Pattern; ignoresCase?: true }
  /** The time condition is true at the instant. */
  | { kind: "time"; check: Check }
  /** The age is at most this many days. */
  | { kind: "maxAge"; days: number };

/**
 * The solver's caches look literals up by identity, so every negation of a term must return the same object. A term
 * keeps it under a symbol, which is left out when formulas are compared as JSON.
 */
const NEGATION = Symbol("negation");

/** An atom about a variable or, if `positive` is false, the negation of that atom. */
export interface Literal {
  kind: "literal";
  variable: Variable;
  atom: Atom;
  positive: boolean;
  [NEGATION]?: Term;
}

export interface Junction {
  kind: "and" | "or";
  parts: readonly Term[];
  [NEGATION]?: Term;
}

/** A formula that is not a constant. */
export type Term = Literal | Junction;
export type Formula = boolean | Term;

/** Undefined stands for an absent value, and `true` for a flag that is set. */
export type VariableValue = string | readonly string[] | number | true | undefined;

export function literalFor(variable: Variable, atom: Atom): Literal {
  return { kind: "literal", variable, atom, positive: true };
}

export function isPresent(variable: Variable): Literal {
  return literalFor(variable, { kind: "present" });
}

export function matching(variable: Variable, pattern: Pattern): Literal {
  return literalFor(variable, { kind: "matches", pattern });
}

export function equalsAny(variable: Variable, texts: readonly string[]): Formula {
  return or(texts.map((text) => matching(variable, [text])));
}

export function and(formulas: readonly Formula[]): Formula {
  return join("and", formulas);
}

/** The solver tries the parts in the given order, so put first the ones that make the best examples. */
export function or(formulas: readonly Formula[]): Formula {
  return join("or", formulas);
}

export function implies(condition: Formula, consequence: Formula): Formula {
  return or([not(condition), consequence]);
}

export function not(formula: Formula): Formula {
  return typeof formula === "boolean" ? !formula : negate(formula);
}

export function negate(term: Term): Term {
  term[NEGATION] ??=
    term.kind === "literal"
      ? { kind: "literal", variable: term.variable, atom: term.atom, positive: !term.positive }
      : { kind: term.kind === "and" ? "or" : "and", parts: term.parts.map(negate) };
  return term[NEGATION];
}

function join(kind: Junction["kind"], formulas: readonly Formula[]): Formula {
  // One `true` decides an OR, and one `false` decides an AND. The opposite constant has no effect and is dropped.
  const absorbing = kind === "or";
  const parts: Term[] = [];
  for (const formula of formulas) {
    if (formula === absorbing) return absorbing;
    if (typeof formula === "boolean") continue;
    if (formula.kind === kind) for (const part of formula.parts) parts.push(part);
    else parts.push(formula);
  }
  return parts.length > 1 ? { kind, parts } : (parts[0] ?? !absorbing);
}
