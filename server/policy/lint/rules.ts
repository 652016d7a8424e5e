import type { Rule } from "./rule.js";
import { invalidValue } from "./rules/invalid-value.js";
import { tooManyConditions } from "./rules/too-many-conditions.js";
import { tooManyStatements } from "./rules/too-many-statements.js";
import { unknownPermission } from "./rules/unknown-permission.js";
import { unlistedCondition } from "./rules/unlisted-condition.js";
import { unlistedOperator } from "./rules/unlisted-operator.js";
import { unlistedPermission } from "./rules/unlisted-permission.js";
import { unsupportedCondition } from "./rules/unsupported-condition.js";
import { unsupportedOperator } from "./rules/unsupported-operator.js";
import { wildcardPermission } from "./rules/wildcard-permission.js";

/** The rules that look at one text. */
export const RULES: readonly Rule[] = [
  invalidValue,
  tooManyConditions,
  tooManyStatements,
  unknownPermission,
  unlistedCondition,
  unlistedOperator,
  unlistedPermission,
  unsupportedCondition,
  unsupportedOperator,
  wildcardPermission,
];
