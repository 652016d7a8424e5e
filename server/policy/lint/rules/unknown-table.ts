import { quoted } from "../../../core/errors.js";
import { literal } from "../../access/describe.js";
import { namesNone } from "../names.js";
import type { Rule } from "../rule.js";
import { didYouMean, listed } from "../spelling.js";
import { tableNames } from "../vocabulary.js";

export const unknownTable: Rule = {
  code: "unknown-table",
  severity: "warning",
  summary: "A storage:table-name value matches no table.",
  *check({ conditions, catalog }) {
    const tables = [...tableNames(catalog).keys()];
    for (const { value } of namesNone(conditions, "storage:table-name", tables)) {
      const { advice, fix } =
        value.text === "system"
          ? didYouMean({ ...value, text: "dt.system" }, tables, literal)
          : didYouMean(value, tables, literal);
      const others =
        value.text === "entities"
          ? " Entities lie in no bucket, and need only storage:entities:read."
          : ` The tables are ${listed(tables, "and", 20)}.`;
      yield { span: value.span, message: `${quoted(value.text)} matches no table.${advice || others}`, fix };
    }
  },
};
