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
        const given = Object.entries(parameters).sort(([a], [b]) => (a < b ? -1 : 1));
        const key = JSON.stringify([policy.name, boundaries.map((boundary) => boundary.name).sort(), given]);
        if (seen.size < seen.add(key).size) continue;
        const message = `The group ${quoted(name)} has ${quoted(policy.name)} already, with the same parameters and boundaries. Remove one.`;
        yield { span, message };
      }
    }
  },
};
