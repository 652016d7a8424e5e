/** Says grants as formulas. This mirrors `checkHolds`, and a property test holds the two equal. */

import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import { type Attributes, checkHolds } from "../access/decide.js";
import { globalHolds } from "../access/global.js";
import type { Access, Check, Grant, Pattern, Test } from "../access/grant.js";
import { patternsOf } from "../lint/values.js";
import { claim, every, type Formula, fitting, not, present, some, type Variable } from "./solver/formula.js";
import { flag, hasSeveralNames, INSTANT, UNFILLED, variableFor } from "./variables.js";

/** What is settled about the request. The solver chooses the rest. */
export interface Givens {
  /** When a record lies within its bucket's `includedQueryDays`. */
  included: Formula;
  attributes?: Attributes;
  at?: number;
  /** Those of `global:userGroup` and `global:environmentId` that the subject does not settle. */
  unsettled?: readonly string[];
}

/** With several permissions, a statement on any of them counts. */
export interface Meaning {
  grants(permissions: readonly string[]): { grant: Grant; formula: Formula }[];
  allowed(permissions: readonly string[]): Formula;
  denied(permissions: readonly string[]): Formula;
  granted(permissions: readonly string[]): Formula;
}

export function meaningOf(access: Access, givens: Givens): Meaning {
  const formulas = new Map<string, ReturnType<Meaning["grants"]>>();
  const grants: Meaning["grants"] = (permissions) =>
    permissions.flatMap((permission) => {
      const made =
        formulas.get(permission) ??
        (access.grants.get(permission) ?? []).map((grant) => ({
          grant,
          formula: every(grant.clauses.map((clause) => some(clause.map((check) => holds(check, grant))))),
        }));
      formulas.set(permission, made);
      return made;
    });

  function holds(check: Check, grant: Grant): Formula {
    const { attribute, test } = check;
    const { attributes = {}, at, unsettled = [] } = givens;
    const denies = grant.effect === "DENY";
    const settled = (): boolean => checkHolds(check, grant, access.subject, attributes, at ?? 0);
    if (Object.hasOwn(attributes, attribute)) return settled();
    if (attribute === "storage:query-consumption" && test.kind === "in")
      return denies || test.values.includes("ON_DEMAND") !== test.negated || givens.included;
    const isGlobal = attribute.startsWith("global:");
    // Pail has no answer for these, but Grail may: so nothing is assumed of them.
    if (isGlobal ? globalHolds(check, access.subject, 0) === undefined : "value" in test)
      return present(flag([grant.effect, check]));
    if (TIME_ATTRIBUTES.has(attribute)) return at === undefined ? claim(INSTANT, { is: "when", check }) : settled();
    if (isGlobal && !unsettled.includes(attribute) && !isUnfilled(test)) return settled();
    const passing = passes(variableFor(attribute), test);
    return denies && !isGlobal ? some([passing, not(present(variableFor(attribute)))]) : passing;
  }

  const any = (permissions: readonly string[], effect: Grant["effect"]): Formula =>
    some(grants(permissions).flatMap(({ grant, formula }) => (grant.effect === effect ? [formula] : [])));
  return {
    grants,
    allowed: (permissions) => any(permissions, "ALLOW"),
    denied: (permissions) => any(permissions, "DENY"),
    granted: (permissions) => every([any(permissions, "ALLOW"), not(any(permissions, "DENY"))]),
  };
}

function isUnfilled(test: Test): boolean {
  return patternsOf(test).some((pattern) => pattern.some((run) => run.includes(UNFILLED)));
}

function passes(variable: Variable, test: Test): Formula {
  const fitsAny = some(patternsOf(test).map((pattern) => fitsOnceFilled(variable, pattern, test.kind)));
  if (test.kind === "match") return fitsAny;
  const negated = "negated" in test && test.negated;
  // Only MATCH looks into an array.
  if (variable.sort === "texts" && !hasSeveralNames(variable.name))
    return every([negated ? not(fitsAny) : fitsAny, claim(variable, { is: "single" })]);
  return negated ? every([not(fitsAny), variable.name.startsWith("global:") || present(variable)]) : fitsAny;
}

/**
 * Of a test with an unfilled part, little is known: the value starts with what comes before that part, and a value
 * that equals a text also starts with it and matches it. The rest is a flag.
 */
function fitsOnceFilled(variable: Variable, pattern: Pattern, kind: Test["kind"]): Formula {
  const index = pattern.findIndex((run) => run.includes(UNFILLED));
  if (index < 0) return fitting(variable, pattern);
  const head = [...pattern.slice(0, index), pattern[index]?.split(UNFILLED)[0] ?? ""];
  const start = head.length > 1 && head.at(-1) === "" ? head : [...head, ""];
  const passed = (as: Test["kind"], runs: Pattern): Formula => present(flag([variable.name, as, runs]));
  const implied = kind === "in" ? [passed("prefix", [...pattern, ""]), passed("match", pattern)] : [];
  return every([fitting(variable, start), passed(kind, pattern), ...implied]);
}
