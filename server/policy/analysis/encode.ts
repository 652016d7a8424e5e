/** Says grants as formulas. This mirrors `checkHolds`, and a property test holds the two equal. */

import { TIME_ATTRIBUTES } from "../../core/calendar.js";
import { type Attributes, matchesCheck } from "../access/decide.js";
import { evaluateGlobalCheck } from "../access/global.js";
import type { Access, Check, Grant, Pattern, Test } from "../access/grant.js";
import { patternsOf } from "../lint/values.js";
import { literalFor, and, type Formula, matching, not, isPresent, or, type Variable } from "./solver/formula.js";
import { opaqueFlag, isMultiValued, INSTANT, SYMBOL_DELIMITER, variableFor } from "./variables.js";

/** What is settled about the request. The solver chooses the rest. */
export interface KnownFacts {
  /** When a record lies within its bucket's `includedQueryDays`. */
  isWithinIncludedDays: Formula;
  attributes?: Attributes;
  at?: number;
  /** Those of `global:userGroup` and `global:environmentId` that the subject does not settle. */
  freeAttributes?: readonly string[];
}

/** With several permissions, a statement on any of them counts. */
export interface AccessFormulas {
  grants(permissions: readonly string[]): { grant: Grant; formula: Formula }[];
  allowed(permissions: readonly string[]): Formula;
  denied(permissions: readonly string[]): Formula;
  granted(permissions: readonly string[]): Formula;
}

export function encodeAccess(access: Access, givens: KnownFacts): AccessFormulas {
  const formulas = new Map<string, ReturnType<AccessFormulas["grants"]>>();
  const grants: AccessFormulas["grants"] = (permissions) =>
    permissions.flatMap((permission) => {
      const made =
        formulas.get(permission) ??
        (access.grants.get(permission) ?? []).map((grant) => ({
          grant,
          formula: and(grant.clauses.map((clause) => or(clause.map((check) => holds(check, grant))))),
        }));
      formulas.set(permission, made);
      return made;
    });

  function holds(check: Check, grant: Grant): Formula {
    const { attribute, test } = check;
    const { attributes = {}, at, freeAttributes: unsettled = [] } = givens;
    const denies = grant.effect === "DENY";
    const settled = (): boolean => matchesCheck(check, grant, access.subject, attributes, at ?? 0);
    if (Object.hasOwn(attributes, attribute)) return settled();
    if (attribute === "storage:query-consumption" && test.kind === "in")
      return denies || test.values.includes("ON_DEMAND") !== test.negated || givens.isWithinIncludedDays;
    const isGlobal = attribute.startsWith("global:");
    // Pail has no answer for these, but Grail may: so nothing is assumed of them.
    if (isGlobal ? evaluateGlobalCheck(check, access.subject, 0) === undefined : "value" in test)
      return isPresent(opaqueFlag([grant.effect, check]));
    if (TIME_ATTRIBUTES.has(attribute)) return at === undefined ? literalFor(INSTANT, { is: "when", check }) : settled();
    if (isGlobal && !unsettled.includes(attribute) && !hasSymbol(test)) return settled();
    const passing = encodeTest(variableFor(attribute), test);
    return denies && !isGlobal ? or([passing, not(isPresent(variableFor(attribute)))]) : passing;
  }

  const any = (permissions: readonly string[], effect: Grant["effect"]): Formula =>
    or(grants(permissions).flatMap(({ grant, formula }) => (grant.effect === effect ? [formula] : [])));
  return {
    grants,
    allowed: (permissions) => any(permissions, "ALLOW"),
    denied: (permissions) => any(permissions, "DENY"),
    granted: (permissions) => and([any(permissions, "ALLOW"), not(any(permissions, "DENY"))]),
  };
}

function hasSymbol(test: Test): boolean {
  return patternsOf(test).some((pattern) => pattern.some((run) => run.includes(SYMBOL_DELIMITER)));
}

function encodeTest(variable: Variable, test: Test): Formula {
  const fitsAny = or(patternsOf(test).map((pattern) => encodePattern(variable, pattern, test.kind)));
  if (test.kind === "match") return fitsAny;
  const negated = "negated" in test && test.negated;
  // Only MATCH looks into an array.
  if (variable.sort === "texts" && !isMultiValued(variable.name))
    return and([negated ? not(fitsAny) : fitsAny, literalFor(variable, { is: "single" })]);
  return negated ? and([not(fitsAny), variable.name.startsWith("global:") || isPresent(variable)]) : fitsAny;
}

/**
 * Of a test with an unfilled part, little is known: the value starts with what comes before that part, and a value
 * that equals a text also starts with it and matches it. The rest is a flag.
 */
function encodePattern(variable: Variable, pattern: Pattern, kind: Test["kind"]): Formula {
  const index = pattern.findIndex((run) => run.includes(SYMBOL_DELIMITER));
  if (index < 0) return matching(variable, pattern);
  const head = [...pattern.slice(0, index), pattern[index]?.split(SYMBOL_DELIMITER)[0] ?? ""];
  const start = head.length > 1 && head.at(-1) === "" ? head : [...head, ""];
  const passed = (as: Test["kind"], runs: Pattern): Formula => isPresent(opaqueFlag([variable.name, as, runs]));
  const implied = kind === "in" ? [passed("prefix", [...pattern, ""]), passed("match", pattern)] : [];
  return and([matching(variable, start), passed(kind, pattern), ...implied]);
}
