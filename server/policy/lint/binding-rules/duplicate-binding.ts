import { quoted } from "../../../core/errors.js";
import type { BindingRule } from "../binding-rule.js";

export const duplicateBinding: BindingRule = {
  code: "duplicate-binding",
  severity: "warning",
  summary: "A group has the same binding twice.",
  *check({ groups }) {
    for (const { name, bindings } of groups) {
      const seen = new Set<string>();
      for (const { policy, boundaries, parameters = {}, span } of bindings) {
        const sortedParameters = Object.entries(parameters).sort(([a], [b]) => (a < b ? -1 : 1));
        const key = JSON.stringify([policy.name, boundaries.map((boundary) => boundary.name).sort(), sortedParameters]);
        const isDuplicate = seen.has(key);
        seen.add(key);
        if (!isDuplicate) continue;
        const message = `The group ${quoted(name)} is already bound to ${quoted(policy.name)}, with the same parameters and boundaries. Remove one of the two bindings.`;
        yield { span, message };
      }
    }
  },
};
