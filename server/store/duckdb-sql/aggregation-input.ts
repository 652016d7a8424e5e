/** Says what each sealed record contributes to an aggregation. rows/summarize.ts does the same for rows. */
import { type StoreAggregation, TIMESTAMP_FIELD, VALUE_TRAITS } from "../../query/summary.js";
import { compileFilter } from "./conditions.js";
import { coalesceSql, type DuckDbParameters } from "./expression.js";
import { type FieldSql, parsedNumberSql } from "./field-sql.js";
import type { VisibleFields } from "./visible-fields.js";

export function compileAggregationInput(
  aggregation: StoreAggregation,
  parameters: DuckDbParameters,
): (fields: VisibleFields) => FieldSql {
  if (aggregation.function === "COUNT_IF") {
    const condition = compileFilter(aggregation.filter, parameters);
    return (fields) => ({ number: `(CASE WHEN ${condition(fields)} THEN 1 END)` });
  }
  const { field } = aggregation;
  if (aggregation.function === "VALUE_TRAITS") return (fields) => ({ number: valueTraitsSql(fields.get(field)) });
  return (fields) => (field === TIMESTAMP_FIELD ? { number: '"timestamp"::DOUBLE' } : fields.get(field));
}

function valueTraitsSql({ string, number, json }: FieldSql): string {
  const { double, notNumber } = VALUE_TRAITS;
  const parsed = json && parsedNumberSql(json);
  const traits = coalesceSql([
    // The number column holds no number that is too large for a safe integer.
    number && `((${number} <> floor(${number}))::INTEGER * ${double})`,
    string && `(CASE WHEN ${string} IS NOT NULL THEN ${notNumber} END)`,
    json &&
      `(CASE WHEN ${parsed} <> floor(${parsed}) OR abs(${parsed}) > ${Number.MAX_SAFE_INTEGER} THEN ${double}
        WHEN ${parsed} IS NULL AND ${json} <> 'null' THEN ${notNumber} END)`,
  ]);
  return traits ?? "NULL::INTEGER";
}
