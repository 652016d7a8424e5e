import type { BindingRule } from "./binding-rule.js";
import { duplicateBinding } from "./binding-rules/duplicate-binding.js";
import { mootBoundary } from "./binding-rules/moot-boundary.js";
import { unknownBucketInParameters } from "./binding-rules/unknown-bucket.js";
import { unrestrictedTable } from "./binding-rules/unrestricted-table.js";

/**
 * The rules that check the bindings in pail.yaml. To add one, write it in `binding-rules/<code>.ts`, add it to this
 * list, and give it an entry under "Across files" in docs/lint-rules.md. The tests run that entry's examples.
 */
export const BINDING_RULES: readonly BindingRule[] = [
  duplicateBinding,
  mootBoundary,
  unknownBucketInParameters,
  unrestrictedTable,
];
