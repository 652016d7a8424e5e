import { matchesPattern } from "../../access/match.js";
import { suggestedFix } from "../../syntax/finding.js";
import { unknownPermissions } from "../catalog-lookups.js";
import type { Rule } from "../rule.js";

const MAX_PERMISSIONS_IN_FIX = 30;

export const wildcardPermission: Rule = {
  code: "wildcard-permission",
  severity: "error",
  summary: "A permission contains a *.",
  *check(context) {
    for (const { text, span } of unknownPermissions(context.statements, context.catalog)) {
      if (!text.includes("*")) continue;
      const pattern = text.split(/\*+/);
      const names = [...context.catalog.keys()].filter((name) => matchesPattern(pattern, name));
      const canList = names.length > 0 && names.length <= MAX_PERMISSIONS_IN_FIX;
      yield {
        span,
        message: "A permission cannot contain a * wildcard. Name each permission, with commas between them.",
        fix: canList ? suggestedFix("Replace with the matching permissions", span, names.join(", ")) : undefined,
      };
    }
  },
};
