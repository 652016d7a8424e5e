import { quoted } from "../../../core/errors.js";
import { literal } from "../../access/describe.js";
import { valuesMatchingNoName } from "../attribute-values.js";
import type { Rule } from "../rule.js";
import { didYouMean, listed } from "../spelling.js";
import { readPermissionsByTable } from "../vocabulary.js";

export const unknownTable: Rule = {
  code: "unknown-table",
  severity: "warning",
  summary: "A storage:table-name value matches no table.",
  *check({ conditions, catalog }) {
    const tables = [...readPermissionsByTable(catalog).keys()];
    for (const { value } of valuesMatchingNoName(conditions, "storage:table-name", tables)) {
      // The permission storage:system:read makes "system" a likely mistake for the table dt.system.events.
      const text = value.text === "system" ? "dt.system" : value.text;
      const { advice, fix } = didYouMean({ text, span: value.span }, tables, literal);
      const fallbackAdvice =
        value.text === "entities"
          ? " Entities are not stored in buckets, so reading them needs only storage:entities:read."
          : ` The tables are ${listed(tables, "and", 20)}.`;
      yield { span: value.span, message: `${quoted(value.text)} matches no table.${advice || fallbackAdvice}`, fix };
    }
  },
};
