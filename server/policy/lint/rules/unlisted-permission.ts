import type { Rule } from "../rule.js";
import { didYouMean, shown } from "../spelling.js";
import { inOwnService, isWellFormedPermission, unknownPermissions } from "../vocabulary.js";

export const unlistedPermission: Rule = {
  code: "unlisted-permission",
  severity: "warning",
  summary: "Another service's permission is not in the catalogue.",
  *check(context) {
    for (const name of unknownPermissions(context)) {
      if (!isWellFormedPermission(name.text) || inOwnService(name.text)) continue;
      const { advice, fix } = didYouMean(name, context.catalog.keys());
      const message = `${shown(name.text)} is not in the catalogue, and has no effect in Pail.`;
      yield { span: name.span, message: message + (advice || " If it is new, add it in pail.yaml."), fix };
    }
  },
};
