import { type Binding, unrestrictedPermissions } from "../access/bind.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Companion } from "./rule.js";
import { isUnconditionalAllow } from "./statements.js";

/** A binding's statements, as the other policies of its group meet them. */
export function companionsOf(binding: Binding, catalog: Catalog): Companion[] {
  const { policy, boundaries = [] } = binding;
  const free = boundaries.length > 0 ? new Set(unrestrictedPermissions(binding, catalog)) : undefined;
  return policy.syntax.statements.map((statement) => ({
    policy: policy.name,
    statement,
    open: isUnconditionalAllow(statement)
      ? statement.permissions.map((name) => name.text).filter((name) => free?.has(name) ?? true)
      : [],
  }));
}
