import { isStorageOrPailName, isWellFormedPermission, unknownPermissions } from "../catalog-lookups.js";
import { didYouMean, truncateName } from "../message-text.js";
import type { Rule } from "../rule.js";
import { REJECTED_BY_DYNATRACE } from "../unsupported-messages.js";

export const unlistedPermission: Rule = {
  code: "unlisted-permission",
  severity: "warning",
  summary: "Another service's permission is not in the catalogue.",
  *check(context) {
    for (const name of unknownPermissions(context.statements, context.catalog)) {
      if (!isWellFormedPermission(name.text) || isStorageOrPailName(name.text)) continue;
      const { advice, fix } = didYouMean(name, context.catalog.keys());
      const consequence = context.target === "grail" ? `. ${REJECTED_BY_DYNATRACE}` : ", and has no effect in Pail.";
      const message = `${truncateName(name.text)} is not in the catalogue${consequence}`;
      yield {
        span: name.span,
        message: message + (advice || " If it is new, add it under permissions in pail.yaml."),
        fix,
      };
    }
    if (context.target !== "grail") return;
    for (const { text, span } of context.statements.flatMap((statement) => statement.permissions)) {
      if (text.startsWith("pail:") && context.catalog.has(text))
        yield {
          span,
          message: `${text} exists only in Pail, so Dynatrace will reject it when it is applied. Remove it.`,
        };
    }
  },
};
