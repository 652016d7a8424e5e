/** Boolean formulas about one request, with negation only at the leaves. */
import type { Check, Pattern } from "../../access/grant.js";

/** What a variable can be. Text may also be absent. */
export type Sort = "text" | "texts" | "bucket" | "instant" | "age" | "flag";

export interface Variable {
  name: string;
  sort: Sort;
}

export type Atom =
  /** It has a value; a flag is set. */
  | { is: "present" }
  /** It is one string, not a list. */
  | { is: "single" }
  /** It, or some element of it, fits. */
  | { is: "fits"; pattern: Pattern }
  | { is: "when"; check: Check }
  | { is: "within"; days: number };

export interface Literal {
  kind: "literal";
  variable: Variable;
  atom: Atom;
  positive: boolean;
}

export interface Junction {
  kind: "and" | "or";
  parts: readonly Term[];
}

export type Term = Literal | Junction;
export type Formula = boolean | Term;

export type VariableValue = string | readonly string[] | number | true | undefined;

export function literalFor(variable: Variable, made: Atom): Literal {
  return { kind: "literal", variable, atom: made, positive: true };
}

export function isPresent(variable: Variable): Literal {
  return literalFor(variable, { is: "present" });
}

export function matching(variable: Variable, pattern: Pattern): Literal {
  return literalFor(variable, { is: "fits", pattern });
}

export function equalsAny(variable: Variable, texts: readonly string[]): Formula {
  return or(texts.map((text) => matching(variable, [text])));
}

export function and(formulas: readonly Formula[]): Formula {
  return join("and", formulas);
}

/** The solver tries the parts in this order. */
export function or(formulas: readonly Formula[]): Formula {
  return join("or", formulas);
}

export function implies(condition: Formula, consequence: Formula): Formula {
  return or([not(condition), consequence]);
}

const negations = new WeakMap<Term, Term>();

export function not(formula: Formula): Formula {
  return typeof formula === "boolean" ? !formula : negate(formula);
}

export function negate(term: Term): Term {
  let negation = negations.get(term);
  if (!negation) {
    negation =
      term.kind === "literal"
        ? { ...term, positive: !term.positive }
        : { kind: term.kind === "and" ? "or" : "and", parts: term.parts.map(negate) };
    negations.set(term, negation);
  }
  return negation;
}

function join(kind: Junction["kind"], formulas: readonly Formula[]): Formula {
  const deciding = kind === "or";
  if (formulas.includes(deciding)) return deciding;
  const parts = formulas.flatMap((formula): readonly Term[] => {
    if (typeof formula === "boolean") return [];
    return formula.kind === kind ? formula.parts : [formula];
  });
  return parts.length > 1 ? { kind, parts } : (parts[0] ?? !deciding);
}
