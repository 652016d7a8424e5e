/**
 * Builds one Access that stands for a user in any combination of groups, such as a user of single sign-on.
 *
 * Each grant gets the condition that the user is in the group that it is bound to, and the solver then chooses the
 * groups. For example, `ALLOW storage:logs:read;` bound to the group `shop` becomes
 *
 *   ALLOW storage:logs:read WHERE global:userGroup = "shop";
 */

import { buildAccess } from "../access/bind.js";
import type { Access, Check, Grant } from "../access/grant.js";
import { equalsCheck } from "../access/suggest.js";
import { type AccessModel, ANY_MEMBER, DEFAULT_ENVIRONMENT_ID } from "./access-model.js";
import { GROUPS, SYMBOL_DELIMITER } from "./variables.js";

/** The result is only for the solver, which must be free to choose `global:userGroup`. */
export function anyGroupsAccess({ groups, catalog, environmentId = DEFAULT_ENVIRONMENT_ID }: AccessModel): Access {
  const names = new Set(groups.map(({ name }) => name));
  // `${global:userGroup}` becomes a symbol. Two models share it only if they have the same groups.
  const symbol = `${SYMBOL_DELIMITER}${JSON.stringify([...names].sort())}${SYMBOL_DELIMITER}`;
  const bindings = groups.flatMap(({ name, bindings }) => bindings.map((binding) => ({ ...binding, group: name })));
  const access = buildAccess({ name: ANY_MEMBER, groups: [symbol], environmentId }, bindings, catalog);

  /** Nobody is a member of a group that does not exist. */
  const withExistingGroups = ({ attribute, test }: Check): Check =>
    attribute === GROUPS.name && test.kind === "in"
      ? { attribute, test: { ...test, values: test.values.filter((name) => name === symbol || names.has(name)) } }
      : { attribute, test };
  const forMembers = (grant: Grant): Grant => ({
    ...grant,
    clauses: [
      [equalsCheck(GROUPS.name, grant.source.group ?? "")],
      ...grant.clauses.map((clause) => clause.map(withExistingGroups)),
    ],
  });
  return { ...access, grants: new Map([...access.grants].map(([name, grants]) => [name, grants.map(forMembers)])) };
}
