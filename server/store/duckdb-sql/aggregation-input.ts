/** Says what each sealed record contributes to an aggregation. rows/summarize.ts does the same for rows. */
import { LARGE_NEGATIVE_BOUND, type StoreAggregation, TIMESTAMP_FIELD, VALUE_TRAITS } from "../../query/summary.js";
import { compileFilter } from "./conditions.js";
import { coalesceSql, type DuckDbParameters } from "./expression.js";
import { type FieldSql, fieldNumberSql } from "./field-sql.js";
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

function valueTraitsSql(field: FieldSql): string {
  const number = fieldNumberSql(field);
  const traits = coalesceSql([
    number &&
      `(CASE WHEN ${number} <> trunc(${number}) OR abs(${number}) > ${Number.MAX_SAFE_INTEGER} THEN ${VALUE_TRAITS.double}
        WHEN ${number} < ${LARGE_NEGATIVE_BOUND} THEN ${VALUE_TRAITS.largeNegative} WHEN ${number} IS NOT NULL THEN 0 END)`,
    field.string && `(CASE WHEN ${field.string} IS NOT NULL THEN ${VALUE_TRAITS.notNumber} END)`,
    field.json && `(CASE WHEN ${field.json} <> 'null' THEN ${VALUE_TRAITS.notNumber} END)`,
  ]);
  return traits ?? "NULL::INTEGER";
}
