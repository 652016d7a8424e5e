import type { BindingRule } from "./binding-rule.js";
import { duplicateBinding } from "./bindings/duplicate-binding.js";
import { mootBoundary } from "./bindings/moot-boundary.js";
import { unknownFilledBucket } from "./bindings/unknown-filled-bucket.js";
import { unrestrictedTable } from "./bindings/unrestricted-table.js";

export const BINDING_RULES: readonly BindingRule[] = [
  duplicateBinding,
  mootBoundary,
  unknownFilledBucket,
  unrestrictedTable,
];
