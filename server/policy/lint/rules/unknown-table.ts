import { quoted } from "../../../core/errors.js";
import { policyStringLiteral } from "../../access/describe.js";
import { valuesMatchingNoName } from "../attribute-values.js";
import { readPermissionsByTable } from "../catalog-lookups.js";
import { didYouMean, formatList } from "../message-text.js";
import type { Rule } from "../rule.js";

export const unknownTable: Rule = {
  code: "unknown-table",
  severity: "warning",
  summary: "A storage:table-name value matches no table.",
  *check({ conditions, catalog }) {
    const tables = [...readPermissionsByTable(catalog).keys()];
    for (const { value } of valuesMatchingNoName(conditions, "storage:table-name", tables)) {
      // The permission storage:system:read makes "system" a likely mistake for the table dt.system.events.
      const text = value.text === "system" ? "dt.system" : value.text;
      const { advice, fix } = didYouMean({ text, span: value.span }, tables, policyStringLiteral);
      const fallbackAdvice =
        value.text === "entities"
          ? " Entities are not stored in buckets, so reading them needs only storage:entities:read."
          : ` The tables are ${formatList(tables, "and", 20)}.`;
      yield { span: value.span, message: `${quoted(value.text)} matches no table.${advice || fallbackAdvice}`, fix };
    }
  },
};
