/**
 * Builds a user's Access from their bindings, by filling in parameters and applying boundaries.
 *
 * A boundary is a list of conditions that a binding adds to the ALLOW statements of its policy. For example:
 *
 *   policy:      ALLOW storage:buckets:read, storage:logs:read;
 *   boundary A:  storage:host.name = "a"; storage:host.name = "b"; storage:bucket-name = "shop";
 *   boundary B:  storage:table-name = "logs";
 *
 * There is one grant for each permission under each boundary:
 *
 *   A:  ALLOW storage:buckets:read WHERE storage:bucket-name = "shop";
 *   B:  ALLOW storage:buckets:read WHERE storage:table-name = "logs";
 *   A:  ALLOW storage:logs:read WHERE (storage:host.name = "a" OR storage:host.name = "b")
 *                                 AND storage:bucket-name = "shop";
 *   B:  ALLOW storage:logs:read;
 *
 * - Within a boundary, conditions on the same attribute are joined by OR. Conditions on different attributes are joined
 *   by AND, to each other and to the statement's own conditions.
 * - A condition is added only to the permissions that take its attribute. `storage:logs:read` does not take
 *   `storage:table-name`, so the last grant above is unrestricted.
 * - One matching ALLOW is enough, so a second boundary can only widen access. Here, B undoes what A asks of the logs.
 * - Boundaries never apply to a DENY.
 */

import { badInput, quoted } from "../../core/errors.js";
import { CATALOG, type Catalog } from "../catalog/catalog.js";
import { ENTITIES_TABLE, tableReadBy } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import type { ParsedBoundary, ParsedPolicy } from "../syntax/ast.js";
import { type BindingParameters, fillCondition, parameterNamesIn } from "./fill.js";
import type { Access, Check, Clause, Grant, Subject } from "./grant.js";

/** A binding whose policy and boundaries are parsed and free of errors. */
export interface Binding {
  group?: string;
  /** `widestSyntax` is a default policy of Dynatrace's with the statements added that it may also have. */
  policy: { name: string; syntax: ParsedPolicy; widestSyntax?: ParsedPolicy };
  boundaries?: readonly { name: string; syntax: ParsedBoundary }[];
  parameters?: BindingParameters;
}

/** How an analysis of Grail departs from what a Pail server does. */
interface AnalysisOptions {
  target?: Target;
  /** Whether a DENY on a table keeps its conditions. Only the prover can evaluate such a grant. */
  keepsDenyConditions?: boolean;
}

export function buildAccess(
  subject: Subject,
  bindings: readonly Binding[],
  catalog: Catalog = CATALOG,
  options: AnalysisOptions = {},
): Access {
  const grants = new Map<string, Grant[]>();
  for (const grant of bindings.flatMap((binding) => buildGrants(binding, subject, catalog, options))) {
    const others = grants.get(grant.permission);
    if (others) others.push(grant);
    else grants.set(grant.permission, [grant]);
  }
  return { subject, grants, ...(options.target && { target: options.target }) };
}

/** Keeps only the ALLOWs of the given permissions. Every DENY is kept, so the result never grants more. */
export function narrowAccess(access: Access, permissions: readonly string[]): Access {
  const keep = (grant: Grant): boolean => grant.effect === "DENY" || permissions.includes(grant.permission);
  return {
    subject: access.subject,
    grants: new Map([...access.grants].map(([name, grants]) => [name, grants.filter(keep)])),
    withheldByToken: [...access.grants].flatMap(([name, grants]) => (grants.every(keep) ? [] : name)),
  };
}

/** The names of the parameters that the policy and the boundaries use, all of which the binding must supply. */
export function requiredParameters({ policy, boundaries = [] }: Binding): string[] {
  return parameterNamesIn([
    ...policy.syntax.statements.flatMap((statement) => statement.conditions),
    ...boundaries.flatMap((boundary) => boundary.syntax.conditions),
  ]);
}

/** Throws BAD_USER_INPUT if a parameter is missing or unused, or has a value that is not valid where it is used. */
export function checkBinding(binding: Binding): void {
  const required = requiredParameters(binding);
  const given = Object.keys(binding.parameters ?? {});
  const missing = required.filter((name) => !given.includes(name));
  const unused = given.filter((name) => !required.includes(name));
  const problems = [
    ...missing.map((name) => `the parameter ${quoted(name)} is missing`),
    ...unused.map((name) => `the parameter ${quoted(name)} is unused`),
  ];
  if (problems.length > 0) {
    const group = binding.group === undefined ? "" : ` to the group ${quoted(binding.group)}`;
    throw badInput(`In the binding of ${quoted(binding.policy.name)}${group}, ${problems.join(" and ")}.`);
  }
  // Building the grants for an arbitrary user fills in every parameter, which throws if a value is not valid.
  buildGrants(binding, { name: "user", groups: ["group"], environmentId: "environment" }, CATALOG);
}

/** The permissions that the policy allows and to which at least one of the binding's boundaries adds no condition. */
export function unrestrictedPermissions({ policy, boundaries = [] }: Binding, catalog: Catalog = CATALOG): string[] {
  const allows = policy.syntax.statements.filter((statement) => statement.effect === "ALLOW");
  const permissions = new Set(
    allows.flatMap((statement) => statement.permissions.map((permission) => permission.text)),
  );
  return [...permissions].filter((permission) =>
    boundaries.some(
      ({ syntax }) =>
        !syntax.conditions.some(({ attribute }) => attributeAppliesTo(attribute.text, permission, catalog)),
    ),
  );
}

function attributeAppliesTo(attribute: string, permission: string, catalog: Catalog): boolean {
  return attribute.startsWith("global:") || (catalog.get(permission)?.has(attribute) ?? false);
}

function buildGrants(binding: Binding, subject: Subject, catalog: Catalog, options: AnalysisOptions = {}): Grant[] {
  const { group, policy, boundaries = [], parameters = {} } = binding;
  const filledBoundaries = boundaries.map(({ name, syntax }) => ({
    name,
    clauses: groupByAttribute(syntax.conditions.map((condition) => fillCondition(condition, parameters, subject))),
  }));
  const grants: Grant[] = [];
  let line = 1;
  let previousStart = 0;
  for (const { effect, permissions, conditions, span } of policy.syntax.statements) {
    line += policy.syntax.text.slice(previousStart, span.start).match(/\r\n?|\n/g)?.length ?? 0;
    previousStart = span.start;
    const source = { policy: policy.name, line, span, group };
    const statementClauses = conditions.map((condition): Clause => [fillCondition(condition, parameters, subject)]);
    for (const permission of new Set(permissions.map((name) => name.text))) {
      if (effect === "DENY" || filledBoundaries.length === 0) {
        // A DENY of a table's read permission ignores its conditions, and so denies the whole table.
        const ignoresConditions =
          effect === "DENY" && !options.keepsDenyConditions && tableReadBy(permission, options.target);
        const clauses = ignoresConditions ? [] : adaptToPermission(statementClauses, permission);
        grants.push({ effect, permission, clauses, source });
        continue;
      }
      for (const boundary of filledBoundaries) {
        const boundaryClauses = [...boundary.clauses].flatMap(([attribute, clause]) =>
          attributeAppliesTo(attribute, permission, catalog) ? [clause] : [],
        );
        const clauses = adaptToPermission([...statementClauses, ...boundaryClauses], permission);
        grants.push({ effect, permission, clauses, source: { ...source, boundary: boundary.name } });
      }
    }
  }
  return grants;
}

/** When entities are read, and only then, STARTSWITH matches any element of a security context that is an array. */
function adaptToPermission(clauses: Clause[], permission: string): Clause[] {
  if (tableReadBy(permission)?.name !== ENTITIES_TABLE) return clauses;
  const adapt = ({ attribute, test }: Check): Check =>
    attribute === "storage:dt.security_context" && test.kind === "prefix" && !test.negated
      ? { attribute, test: { ...test, anyElement: true } }
      : { attribute, test };
  return clauses.map((clause) => clause.map(adapt));
}

function groupByAttribute(checks: readonly Check[]): Map<string, Clause> {
  const clauses = new Map<string, Clause>();
  for (const check of checks) clauses.set(check.attribute, [...(clauses.get(check.attribute) ?? []), check]);
  return clauses;
}
