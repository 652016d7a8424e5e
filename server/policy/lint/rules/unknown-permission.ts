import type { Rule } from "../rule.js";
import { didYouMean, shown } from "../spelling.js";
import { inOwnService, isWellFormedPermission, unknownPermissions } from "../vocabulary.js";

export const unknownPermission: Rule = {
  code: "unknown-permission",
  severity: "error",
  summary: "A permission is malformed, or does not exist in the storage or pail service.",
  *check(context) {
    for (const name of unknownPermissions(context)) {
      const wellFormed = isWellFormedPermission(name.text);
      if (name.text.includes("*") || (wellFormed && !inOwnService(name.text))) continue;
      const { advice, fix } = didYouMean(name, context.catalog.keys());
      const form = wellFormed ? "" : " A permission is service:resource:action, in ASCII letters.";
      yield { span: name.span, message: `There is no permission ${shown(name.text)}.${form}${advice}`, fix };
    }
  },
};
