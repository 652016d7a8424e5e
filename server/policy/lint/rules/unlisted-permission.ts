import { isStorageOrPailName, isWellFormedPermission, unknownPermissions } from "../catalog-lookups.js";
import { didYouMean, truncateName } from "../message-text.js";
import type { Rule } from "../rule.js";

export const unlistedPermission: Rule = {
  code: "unlisted-permission",
  severity: "warning",
  summary: "Another service's permission is not in the catalogue.",
  *check(context) {
    for (const name of unknownPermissions(context.statements, context.catalog)) {
      if (!isWellFormedPermission(name.text) || isStorageOrPailName(name.text)) continue;
      const { advice, fix } = didYouMean(name, context.catalog.keys());
      const message = `${truncateName(name.text)} is not in the catalogue, and has no effect in Pail.`;
      yield {
        span: name.span,
        message: message + (advice || " If it is new, add it under permissions in pail.yaml."),
        fix,
      };
    }
  },
};
