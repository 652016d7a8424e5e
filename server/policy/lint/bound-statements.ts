import { type Binding, unrestrictedPermissions } from "../access/bind.js";
import type { Catalog } from "../catalog/catalog.js";
import type { BoundStatement } from "./rule.js";
import { isUnconditionalAllow } from "./statements.js";

/** Lists the statements that a binding gives to its group, each with the permissions that it allows unconditionally. */
export function boundStatements(binding: Binding, catalog: Catalog): BoundStatement[] {
  const { policy, boundaries = [] } = binding;
  const unrestricted = boundaries.length > 0 ? new Set(unrestrictedPermissions(binding, catalog)) : undefined;
  return policy.syntax.statements.map((statement) => ({
    policy: policy.name,
    statement,
    unconditionalPermissions: isUnconditionalAllow(statement)
      ? statement.permissions.map((name) => name.text).filter((name) => unrestricted?.has(name) ?? true)
      : [],
  }));
}
