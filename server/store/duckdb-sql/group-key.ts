/**
 * A value by which records are grouped. As in rows/summarize.ts it has two parts: its text, which is NULL for an absent
 * value, and whether it is a string, which tells "1" from 1.
 */
import { OVERSIZED_FIELD } from "../../query/page.js";
import { sqlString } from "../segments/engine.js";
import { type FieldSql, fieldTextSql, parsedNumberSql } from "./field-sql.js";
import { printJsonb } from "./print-jsonb.js";

export interface GroupKeySql {
  text: string;
  isString: string;
}

/** The printed form of a record or a value that is too large to read. */
export const PRINTED_PLACEHOLDER = printJsonb({ [OVERSIZED_FIELD]: true });

export function fieldGroupKey(field: FieldSql): GroupKeySql {
  return {
    text: fieldTextSql(field) ?? "NULL::VARCHAR",
    isString: field.string ? `(${field.string} IS NOT NULL)` : "FALSE",
  };
}

/** The longest escape in JSON takes this many bytes for one. */
const MAX_ESCAPE_BYTES = 6;

/** Returns the condition that the value prints as more than `maxBytes`. */
export function isOversizedSql({ text, isString }: GroupKeySql, maxBytes: number): string {
  return `(CASE WHEN strlen(${text}) * ${MAX_ESCAPE_BYTES} + 2 <= ${maxBytes} THEN FALSE
    WHEN ${isString} THEN strlen(to_json(${text})) > ${maxBytes} ELSE strlen(${text}) > ${maxBytes} END)`;
}

/** Returns the value's text, or the placeholder if the value prints as more than `maxBytes`. */
export function readableTextSql(key: GroupKeySql, maxBytes: number): string {
  return `(CASE WHEN ${isOversizedSql(key, maxBytes)} THEN ${sqlString(PRINTED_PLACEHOLDER)} ELSE ${key.text} END)`;
}

/** Returns ORDER BY keys that sort values as `jsonOrderSql` in server/store/sql/json-value.ts does. */
export function groupKeyOrderSql({ text, isString }: GroupKeySql): string[] {
  return [
    `CASE WHEN ${text} IS NULL THEN 6 WHEN ${isString} THEN 1 WHEN ${text} = '[]' THEN 0
      WHEN ${text} IN ('false', 'true') THEN 3 WHEN ${text}[1] = '[' THEN 4 WHEN ${text}[1] = '{' THEN 5 ELSE 2 END`,
    `CASE WHEN ${isString} THEN 0 WHEN ${text}[1] = '[' THEN json_array_length(${text}) ELSE ${parsedNumberSql(text)} END`,
    text,
  ];
}
