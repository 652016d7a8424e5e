import { fits } from "../../access/test.js";
import { suggestedFix } from "../../syntax/finding.js";
import type { Rule } from "../rule.js";
import { unknownPermissions } from "../vocabulary.js";

const MOST_LISTED = 30;

export const wildcardPermission: Rule = {
  code: "wildcard-permission",
  severity: "error",
  summary: "A permission holds a *.",
  *check(context) {
    for (const { text, span } of unknownPermissions(context)) {
      if (!text.includes("*")) continue;
      const pattern = text.split(/\*+/);
      const names = [...context.catalog.keys()].filter((name) => fits(pattern, name));
      const few = names.length > 0 && names.length <= MOST_LISTED;
      yield {
        span,
        message: "A permission takes no *. Name each permission, with commas between them.",
        fix: few ? suggestedFix("List the permissions that fit", span, names.join(", ")) : undefined,
      };
    }
  },
};
