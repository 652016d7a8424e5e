/**
 * Says how each aggregation is split into partial results for rows and for segments, and put together again. To add an
 * aggregation, add a case to `createMeasure`.
 *
 * A sum, a minimum and a maximum can be computed from those of the parts. A percentile and a distinct count cannot, so
 * their partial results are also grouped by the value, and keep how often each value occurs.
 */
import type { StoreAggregation } from "../../query/summary.js";
import { coalesceSql } from "../duckdb-sql/expression.js";
import { type FieldSql, fieldNumberSql, parsedNumberSql, printedNonStringSql } from "../duckdb-sql/field-sql.js";
import { valueTraitsSql } from "../rows/summarize.js";
import { printableSql } from "../sql/oversized.js";
import { percentileBySelecting, percentileBySorting } from "./percentile.js";

/** A column of a partial result. */
export interface PartialColumn {
  name: string;
  type: string;
  /** The PostgreSQL expression, on the columns of `summaryInputSql`. */
  rows: string;
  /** The DuckDB expression, on the measure's `inputs`. */
  segments: string;
}

export interface PartialAggregate extends PartialColumn {
  /** The DuckDB expression for a partial result that consists of one record. */
  oneRecord: string;
}

export interface MeasureOptions {
  /** The size above which a value cannot be printed. */
  maxBytes: number;
  /** If set, percentiles have at most this many values, and each gets a partial result of its own. See percentile.ts. */
  valuesToSelect: number | undefined;
}

export interface Measure {
  /** What each sealed record contributes, by name. */
  inputs: Record<string, (field: FieldSql) => string>;
  /** A column by which the partial results are also grouped. */
  key?: PartialColumn;
  aggregates: PartialAggregate[];
  /** Returns window columns to add to the partial results. `partition` is the PARTITION BY clause for the groups. */
  windows?(partition: string): string[];
  /** Aggregates over the partial results of one group. */
  totals: string[];
  /** Computes the result from the values of `totals`. */
  finish(totals: unknown[]): number | null;
}

/** Every double from here on is a whole number. */
const LARGE_NUMBER = "1e16";

/** `index` is the aggregation's index in the request. */
export function createMeasure(aggregation: StoreAggregation, index: number, options: MeasureOptions): Measure {
  const value = `value${index}`;
  switch (aggregation.function) {
    case "MIN":
    case "MAX": {
      const extreme = `${aggregation.function}(${value})`;
      return {
        inputs: { [value]: numberInput },
        aggregates: [{ name: value, type: "DOUBLE", rows: extreme, segments: extreme, oneRecord: value }],
        totals: [extreme],
        finish: ([result]) => result as number | null,
      };
    }
    case "SUM":
    case "AVG":
      return sumMeasure(value, aggregation.function === "AVG");
    case "PERCENTILE":
      return percentileMeasure(value, (aggregation.percentile ?? 50) / 100, options.valuesToSelect);
    case "COUNT_DISTINCT":
      return distinctMeasure(value, options.maxBytes);
    case "COUNT_IF":
      return integerMeasure(value, `count(${value})`, `coalesce(sum(${value}), 0)::BIGINT`);
    case "VALUE_TRAITS":
      return integerMeasure(value, `bit_or(${value})`, `bit_or(${value})`, valueTraitsSql(value));
  }
}

function integerMeasure(value: string, partial: string, total: string, rows = partial): Measure {
  return {
    inputs: { [value]: numberInput },
    aggregates: [{ name: value, type: "BIGINT", rows, segments: partial, oneRecord: value }],
    totals: [total],
    finish: ([result]) => result as number | null,
  };
}

function numberInput(field: FieldSql): string {
  return fieldNumberSql(field) ?? "NULL::DOUBLE";
}

/**
 * As doubles, large numbers could overflow, or swallow the small ones. So a sum has three parts: the numbers from
 * LARGE_NUMBER on, the whole parts of the others, and their fractions. The first two are exact.
 */
function sumMeasure(value: string, isAverage: boolean): Measure {
  const [count, fractions, wholes, large] = [
    `${value}_count`,
    `${value}_fractions`,
    `${value}_wholes`,
    `${value}_large`,
  ];
  const whole = `CASE WHEN abs(${value}) < ${LARGE_NUMBER} THEN trunc(${value})::BIGINT END`;
  const fraction = `${value} - trunc(${value})`;
  return {
    inputs: {
      [value]: numberInput,
      [large]: ({ json }) =>
        json ? `CASE WHEN abs(${parsedNumberSql(json)}) >= ${LARGE_NUMBER} THEN ${json} END` : "NULL::VARCHAR",
    },
    aggregates: [
      {
        name: count,
        type: "BIGINT",
        rows: `count(${value})`,
        segments: `count(${value})`,
        oneRecord: `${value} IS NOT NULL`,
      },
      {
        name: fractions,
        type: "DOUBLE",
        rows: `sum(${value}) - trunc(sum(${value}))`,
        segments: `fsum(${fraction})`,
        oneRecord: fraction,
      },
      // PostgreSQL's sum is exact, so all of its whole part counts as large. Parquet would store a HUGEINT as a double.
      { name: wholes, type: "DECIMAL(38, 0)", rows: "0", segments: `sum(${whole})`, oneRecord: whole },
      {
        name: large,
        type: "VARCHAR",
        rows: `trunc(sum(${value}))`,
        segments: `sum(${large}::BIGNUM)`,
        oneRecord: large,
      },
    ],
    totals: [
      `sum(${count})::BIGINT`,
      `fsum(${fractions})`,
      `sum(${wholes})::VARCHAR`,
      `sum(${large}::BIGNUM)::VARCHAR`,
    ],
    finish([numbers, fractionSum, wholeSum, largeSum]) {
      if (!numbers) return null;
      const exactPart = BigInt(String(wholeSum ?? 0)) + BigInt(String(largeSum ?? 0));
      const sum = Number(exactPart) + Number(fractionSum);
      if (!isAverage) return sum;
      return Number.isFinite(sum) ? sum / Number(numbers) : Number(exactPart / BigInt(Number(numbers)));
    },
  };
}

function percentileMeasure(value: string, fraction: number, valuesToSelect: number | undefined): Measure {
  return {
    inputs: { [value]: numberInput },
    key: { name: value, type: "DOUBLE", rows: value, segments: value },
    aggregates: [],
    ...(valuesToSelect === undefined
      ? percentileBySorting(value, fraction)
      : percentileBySelecting(value, fraction, valuesToSelect)),
  };
}

/** A string is marked with a leading quote. A row's value that is too large to print is represented by its hash. */
function distinctMeasure(value: string, maxBytes: number): Measure {
  const rows = `(CASE WHEN jsonb_typeof(${value}) = 'string' THEN '"' || (${value} #>> '{}')
    WHEN ${printableSql(value, maxBytes)} THEN ${value}::text ELSE '#' || jsonb_hash_extended(${value}, 0) END) COLLATE "C"`;
  return {
    inputs: {
      [value]: (field) =>
        coalesceSql([field.string && `'"' || ${field.string}`, printedNonStringSql(field)]) ?? "NULL::VARCHAR",
    },
    key: { name: value, type: "VARCHAR", rows, segments: value },
    aggregates: [],
    totals: [`count(DISTINCT ${value})`],
    finish: ([count]) => Number(count),
  };
}
