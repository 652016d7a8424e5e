import { badInput, quoted } from "../../core/errors.js";
import { CATALOG, type Catalog } from "../catalog/catalog.js";
import { tableReadBy } from "../catalog/tables.js";
import type { Boundary, Policy } from "../syntax/ast.js";
import { fill, type Parameters, parametersOf } from "./fill.js";
import type { Access, Check, Clause, Grant, Subject } from "./grant.js";

/** A binding whose policy and boundaries are parsed and free of errors. */
export interface Binding {
  group?: string;
  policy: { name: string; syntax: Policy };
  boundaries?: readonly { name: string; syntax: Boundary }[];
  parameters?: Parameters;
}

export function buildAccess(subject: Subject, bindings: readonly Binding[], catalog: Catalog = CATALOG): Access {
  const grants = new Map<string, Grant[]>();
  for (const grant of bindings.flatMap((binding) => buildGrants(binding, subject, catalog))) {
    const others = grants.get(grant.permission);
    if (others) others.push(grant);
    else grants.set(grant.permission, [grant]);
  }
  return { subject, grants };
}

/** Keeps the ALLOWs of these permissions only, and every DENY. */
export function narrowAccess(access: Access, permissions: readonly string[]): Access {
  const keep = (grant: Grant): boolean => grant.effect === "DENY" || permissions.includes(grant.permission);
  return {
    subject: access.subject,
    grants: new Map([...access.grants].map(([name, grants]) => [name, grants.filter(keep)])),
  };
}

/** The parameters that a binding must give. */
export function requiredParameters({ policy, boundaries = [] }: Binding): string[] {
  return parametersOf([
    ...policy.syntax.statements.flatMap((statement) => statement.conditions),
    ...boundaries.flatMap((boundary) => boundary.syntax.conditions),
  ]);
}

/** Throws BAD_USER_INPUT for a parameter that is missing, unused or unfit for its place. */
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
  buildGrants(binding, { name: "user", groups: ["group"], environmentId: "environment" }, CATALOG);
}

/** The allowed permissions to which some boundary of the binding adds no condition at all. */
export function unrestrictedPermissions({ policy, boundaries = [] }: Binding, catalog: Catalog = CATALOG): string[] {
  const allows = policy.syntax.statements.filter((statement) => statement.effect === "ALLOW");
  const permissions = new Set(
    allows.flatMap((statement) => statement.permissions.map((permission) => permission.text)),
  );
  return [...permissions].filter((permission) =>
    boundaries.some(
      ({ syntax }) => !syntax.conditions.some(({ attribute }) => permissionTakesAttribute(attribute.text, permission, catalog)),
    ),
  );
}

function permissionTakesAttribute(attribute: string, permission: string, catalog: Catalog): boolean {
  return attribute.startsWith("global:") || (catalog.get(permission)?.has(attribute) ?? false);
}

function buildGrants(binding: Binding, subject: Subject, catalog: Catalog): Grant[] {
  const { group, policy, boundaries = [], parameters = {} } = binding;
  const bounds = boundaries.map(({ name, syntax }) => ({
    name,
    clauses: groupByAttribute(syntax.conditions.map((condition) => fill(condition, parameters, subject))),
  }));
  const grants: Grant[] = [];
  let line = 1;
  let counted = 0;
  for (const { effect, permissions, conditions, span } of policy.syntax.statements) {
    line += policy.syntax.text.slice(counted, span.start).match(/\r\n?|\n/g)?.length ?? 0;
    counted = span.start;
    const source = { policy: policy.name, line, span, group };
    const own = conditions.map((condition): Clause => [fill(condition, parameters, subject)]);
    for (const permission of new Set(permissions.map((name) => name.text))) {
      if (effect === "DENY" || bounds.length === 0) {
        grants.push({ effect, permission, clauses: effect === "DENY" && tableReadBy(permission) ? [] : own, source });
        continue;
      }
      for (const bound of bounds) {
        const added = [...bound.clauses].flatMap(([attribute, clause]) =>
          permissionTakesAttribute(attribute, permission, catalog) ? [clause] : [],
        );
        grants.push({ effect, permission, clauses: [...own, ...added], source: { ...source, boundary: bound.name } });
      }
    }
  }
  return grants;
}

function groupByAttribute(checks: readonly Check[]): Map<string, Clause> {
  const clauses = new Map<string, Clause>();
  for (const check of checks) clauses.set(check.attribute, [...(clauses.get(check.attribute) ?? []), check]);
  return clauses;
}
