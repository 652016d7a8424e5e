import { matchesFilter } from "../query/evaluate-filter.js";
import type { RoutingRule } from "../query/routing-rule.js";

/** Applies the first rule that matches the record: sets its security context in `fields`, and returns its bucket. */
export function applyRoutingRules(rules: readonly RoutingRule[], fields: Record<string, unknown>): string | undefined {
  const rule = rules.find(({ when }) => !when || matchesFilter(when, fields));
  if (rule?.securityContext !== undefined) fields["dt.security_context"] = rule.securityContext;
  return rule?.bucket;
}
