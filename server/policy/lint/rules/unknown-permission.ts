import { isStorageOrPailName, isWellFormedPermission, unknownPermissions } from "../catalog-lookups.js";
import { didYouMean, truncateName } from "../message-text.js";
import type { Rule } from "../rule.js";

export const unknownPermission: Rule = {
  code: "unknown-permission",
  severity: "error",
  summary: "A permission is malformed, or does not exist in the storage or pail service.",
  *check(context) {
    for (const name of unknownPermissions(context.statements, context.catalog)) {
      const wellFormed = isWellFormedPermission(name.text);
      // The rules wildcard-permission and unlisted-permission report these two cases.
      if (name.text.includes("*") || (wellFormed && !isStorageOrPailName(name.text))) continue;
      const { advice, fix } = didYouMean(name, context.catalog.keys());
      const formatHint = wellFormed ? "" : " A permission has the form service:resource:action, in ASCII letters.";
      yield {
        span: name.span,
        message: `There is no permission ${truncateName(name.text)}.${formatHint}${advice}`,
        fix,
      };
    }
  },
};
