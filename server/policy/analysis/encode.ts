/**
 * Encodes a user's grants as formulas for the solver. A grant's formula is true for exactly the requests that the grant
 * matches. This mirrors `matchesCheck` in the evaluator, and a property test checks that the two agree.
 *
 * For example:
 *
 *   ALLOW storage:logs:read WHERE storage:host.name STARTSWITH "web-";
 *     host.name matches "web-*" AND host.name is a single string
 *
 *   DENY storage:buckets:read WHERE storage:bucket-name = "audit";
 *     bucket-name matches "audit" OR bucket-name is absent
 *
 * The first formula excludes lists, because STARTSWITH on logs does not look inside one. The second includes an absent value, because a
 * condition that has no value to test matches in a DENY.
 */

import { matchesCheck, type RequestAttributes } from "../access/decide.js";
import { evaluateGlobalCheck } from "../access/global.js";
import type { Access, Check, Grant, Pattern, ValueTest } from "../access/grant.js";
import { testsElements } from "../access/match.js";
import { TIME_ATTRIBUTES } from "../catalog/catalog.js";
import { tableReadBy } from "../catalog/tables.js";
import { testAsPatterns } from "../lint/values.js";
import { and, type Formula, isPresent, literalFor, matching, not, or, type Variable } from "./solver/formula.js";
import { INSTANT, isMultiValued, opaqueFlag, SYMBOL_DELIMITER, variableFor } from "./variables.js";

/** What is already known about the request. The solver chooses everything else. */
export interface KnownFacts {
  /** True for a record whose age is within its bucket's `includedQueryDays`. */
  isWithinIncludedDays: Formula;
  /** The attributes whose values are fixed. One that is listed as undefined is known to be absent. */
  attributes?: RequestAttributes;
  /** The time of the request in epoch milliseconds, if it is fixed. */
  at?: number;
  /** Those of `global:userGroup` and `global:environmentId` that the solver chooses, whatever the subject has. */
  freeAttributes?: readonly string[];
}

export interface EncodedGrant {
  grant: Grant;
  formula: Formula;
}

/** A user's access as formulas. If several permissions are given, a statement on any of them counts. */
export interface AccessFormulas {
  grants(permissions: readonly string[]): EncodedGrant[];
  /** True when some ALLOW matches. */
  allowed(permissions: readonly string[]): Formula;
  /** True when some DENY matches. */
  denied(permissions: readonly string[]): Formula;
  /** True when some ALLOW matches and no DENY does. */
  granted(permissions: readonly string[]): Formula;
}

export function encodeAccess(access: Access, known: KnownFacts): AccessFormulas {
  const encodedByPermission = new Map<string, EncodedGrant[]>();
  const grants: AccessFormulas["grants"] = (permissions) =>
    permissions.flatMap((permission) => {
      const encoded = encodedByPermission.get(permission) ?? (access.grants.get(permission) ?? []).map(encodeGrant);
      encodedByPermission.set(permission, encoded);
      return encoded;
    });

  function encodeGrant(grant: Grant): EncodedGrant {
    // A DENY on a table has conditions only under the other reading of that assumption. They then select records just
    // as those of an ALLOW do, so a record that lacks the field is not denied.
    const tested: Grant = tableReadBy(grant.permission, access.target) ? { ...grant, effect: "ALLOW" } : grant;
    return {
      grant,
      formula: and(grant.clauses.map((clause) => or(clause.map((check) => encodeCheck(check, tested))))),
    };
  }

  function encodeCheck(check: Check, grant: Grant): Formula {
    const { attribute, test } = check;
    const { attributes = {}, at, freeAttributes = [] } = known;
    const isDeny = grant.effect === "DENY";
    const evaluate = (): boolean => matchesCheck(check, grant, access.subject, attributes, at ?? 0);
    if (Object.hasOwn(attributes, attribute)) return evaluate();
    if (attribute === "storage:query-consumption" && test.kind === "in") {
      const matchesOnDemand = test.values.includes("ON_DEMAND") !== test.negated;
      return isDeny || matchesOnDemand || known.isWithinIncludedDays;
    }
    const isGlobal = attribute.startsWith("global:");
    // Pail cannot evaluate an unknown global attribute, or `<` and `>` on anything but time. Grail may be able to, so
    // nothing is assumed about the result.
    const isOpaque = isGlobal ? evaluateGlobalCheck(check, access.subject, 0) === undefined : "value" in test;
    if (isOpaque) return isPresent(opaqueFlag([grant.effect, check]));
    if (TIME_ATTRIBUTES.has(attribute))
      return at === undefined ? literalFor(INSTANT, { kind: "time", check }) : evaluate();
    if (isGlobal && !freeAttributes.includes(attribute) && !hasSymbol(test)) return evaluate();
    const matchesValue = encodeTest(variableFor(attribute), test);
    return isDeny && !isGlobal ? or([matchesValue, not(isPresent(variableFor(attribute)))]) : matchesValue;
  }

  const anyGrant = (permissions: readonly string[], effect: Grant["effect"]): Formula =>
    or(grants(permissions).flatMap(({ grant, formula }) => (grant.effect === effect ? [formula] : [])));
  return {
    grants,
    allowed: (permissions) => anyGrant(permissions, "ALLOW"),
    denied: (permissions) => anyGrant(permissions, "DENY"),
    granted: (permissions) => and([anyGrant(permissions, "ALLOW"), not(anyGrant(permissions, "DENY"))]),
  };
}

/** Whether one of the test's values contains a symbol, which stands for text that is not known. */
function hasSymbol(test: ValueTest): boolean {
  return testAsPatterns(test).some((pattern) => pattern.some((run) => run.includes(SYMBOL_DELIMITER)));
}

function encodeTest(variable: Variable, test: ValueTest): Formula {
  const matchesAny = or(testAsPatterns(test).map((pattern) => encodePattern(variable, pattern, test)));
  if (testsElements(test)) return matchesAny;
  const negated = "negated" in test && test.negated;
  // Every other test on a record's field needs a single string.
  if (variable.sort === "texts" && !isMultiValued(variable.name))
    return and([negated ? not(matchesAny) : matchesAny, literalFor(variable, { kind: "single" })]);
  return negated ? and([not(matchesAny), variable.name.startsWith("global:") || isPresent(variable)]) : matchesAny;
}

/**
 * Only two things are known about a pattern that contains a symbol. A matching value starts with whatever comes before
 * the symbol, and a value that equals a text also passes STARTSWITH and MATCH for that text. Opaque flags stand for
 * the rest.
 */
function encodePattern(variable: Variable, pattern: Pattern, test: ValueTest): Formula {
  const { kind } = test;
  const ignoresCase = test.kind === "match" && test.ignoresCase;
  const matchesRuns = (runs: Pattern): Formula =>
    ignoresCase ? literalFor(variable, { kind: "matches", pattern: runs, ignoresCase }) : matching(variable, runs);
  const knownPrefix = withoutSymbols(pattern);
  if (knownPrefix === pattern) return matchesRuns(pattern);
  const flagFor = (testKind: ValueTest["kind"], runs: Pattern): Formula =>
    isPresent(opaqueFlag([variable.name, testKind, runs]));
  const implied = kind === "in" ? [flagFor("prefix", [...pattern, ""]), flagFor("match", pattern)] : [];
  return and([matchesRuns(knownPrefix), flagFor(kind, pattern), ...implied]);
}

/** Replaces the pattern's first symbol, and all that follows it, with a wildcard. Any other pattern is returned as it is. */
export function withoutSymbols(pattern: Pattern): Pattern {
  const symbolIndex = pattern.findIndex((run) => run.includes(SYMBOL_DELIMITER));
  if (symbolIndex < 0) return pattern;
  const beforeSymbol = [...pattern.slice(0, symbolIndex), pattern[symbolIndex]?.split(SYMBOL_DELIMITER)[0] ?? ""];
  const endsWithStar = beforeSymbol.length > 1 && beforeSymbol.at(-1) === "";
  return endsWithStar ? beforeSymbol : [...beforeSymbol, ""];
}
