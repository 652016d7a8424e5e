import type { Rule } from "./rule.js";
import { allBuckets } from "./rules/all-buckets.js";
import { alternativeNegations } from "./rules/alternative-negations.js";
import { arrayMiss } from "./rules/array-miss.js";
import { cancelledAllow } from "./rules/cancelled-allow.js";
import { conditionalDeny } from "./rules/conditional-deny.js";
import { contradiction } from "./rules/contradiction.js";
import { duplicate } from "./rules/duplicate.js";
import { emptyBoundary } from "./rules/empty-boundary.js";
import { expiredCondition } from "./rules/expired-condition.js";
import { impossibleValue } from "./rules/impossible-value.js";
import { invalidValue } from "./rules/invalid-value.js";
import { literalStar } from "./rules/literal-star.js";
import { lookAlikeCharacter } from "./rules/look-alike-character.js";
import { missingBucketPermission } from "./rules/missing-bucket-permission.js";
import { missingTablePermission } from "./rules/missing-table-permission.js";
import { mootCondition } from "./rules/moot-condition.js";
import { mootInGroup } from "./rules/moot-in-group.js";
import { oldSystemPrefix } from "./rules/old-system-prefix.js";
import { tooManyConditions } from "./rules/too-many-conditions.js";
import { tooManyStatements } from "./rules/too-many-statements.js";
import { unknownBucket } from "./rules/unknown-bucket.js";
import { unknownFieldset } from "./rules/unknown-fieldset.js";
import { unknownPermission } from "./rules/unknown-permission.js";
import { unknownTable } from "./rules/unknown-table.js";
import { unlistedCondition } from "./rules/unlisted-condition.js";
import { unlistedOperator } from "./rules/unlisted-operator.js";
import { unlistedPermission } from "./rules/unlisted-permission.js";
import { unsupportedCondition } from "./rules/unsupported-condition.js";
import { unsupportedOperator } from "./rules/unsupported-operator.js";
import { wildcardPermission } from "./rules/wildcard-permission.js";

/**
 * The rules that check one policy or boundary, in alphabetical order. The editor, `pail check` and the server all run
 * this list. To add a rule:
 *
 * 1. Write it in `rules/<code>.ts`. rule.ts explains the interface and has an example.
 * 2. Import it here, and add it to this list.
 * 3. Add test cases under its code to `CASES` in test/policy/lint/rules.test.ts.
 * 4. Add a `### <code>` entry to docs/lint-rules.md, with an "Avoid:" and a "Prefer:" example.
 *
 * The tests fail if step 3 or 4 is missing, and they run the manual's examples. A rule that checks the bindings in
 * pail.yaml belongs in binding-rules.ts instead.
 *
 * These modules have functions that rules often need:
 * - statements.ts selects and compares statements.
 * - values.ts works out which strings a condition matches.
 * - attribute-values.ts finds the values that name buckets, tables and fieldsets.
 * - message-text.ts builds parts of messages, such as "Did you mean …?".
 */
export const RULES: readonly Rule[] = [
  allBuckets,
  alternativeNegations,
  arrayMiss,
  cancelledAllow,
  conditionalDeny,
  contradiction,
  duplicate,
  emptyBoundary,
  expiredCondition,
  impossibleValue,
  invalidValue,
  literalStar,
  lookAlikeCharacter,
  missingBucketPermission,
  missingTablePermission,
  mootCondition,
  mootInGroup,
  oldSystemPrefix,
  tooManyConditions,
  tooManyStatements,
  unknownBucket,
  unknownFieldset,
  unknownPermission,
  unknownTable,
  unlistedCondition,
  unlistedOperator,
  unlistedPermission,
  unsupportedCondition,
  unsupportedOperator,
  wildcardPermission,
];
