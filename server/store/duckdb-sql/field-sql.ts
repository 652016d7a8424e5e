/** Says where a field's value lies in a segment's file, and converts that value. See segments/layout.ts for the layout. */
import type { Segment } from "../segments/catalog.js";
import { columnName } from "../segments/layout.js";
import { anySql, coalesceSql, type DuckDbParameters, FALSE, TRUE } from "./expression.js";

/**
 * The expressions for one field in one segment. In each record, at most one of them is not NULL. An expression is
 * missing if no record has such a value, so a field that does not occur is the empty object.
 */
export interface FieldSql {
  string?: string;
  number?: string;
  /** Any other value, as PostgreSQL prints it. This includes the numbers that `number` does not hold. */
  json?: string;
  /** All the values of `string`, if the catalogue lists them. */
  listedStrings?: readonly string[];
  /** True if every record has a value in `string`. */
  isAlwaysString?: boolean;
  /** The least and the greatest value of `number`. */
  numberRange?: { min: number; max: number };
}

export type FieldLookup = (name: string) => FieldSql;

/** Returns a segment's fields as they are stored, including the hidden ones. */
export function storedFields(segment: Segment, parameters: DuckDbParameters): FieldLookup {
  return (name) => {
    const field = segment.fields.find((candidate) => candidate.name === name);
    if (field) {
      return {
        string: field.string && columnName(name, "string"),
        number: field.number && columnName(name, "number"),
        json: field.json && columnName(name, "json"),
        listedStrings: field.string?.values,
        isAlwaysString: field.string?.count === segment.recordCount,
        numberRange: field.number,
      };
    }
    const mayBeRare = segment.rareFieldNames?.includes(name) ?? true;
    return mayBeRare ? printedField(`rare[${parameters.bind(name)}]`) : {};
  };
}

/** Returns a field whose value is the expression `printed`, which holds JSON as PostgreSQL prints it. */
export function printedField(printed: string): FieldSql {
  return {
    string: `(CASE WHEN starts_with(${printed}, '"') THEN ${printed} ->> '$' END)`,
    json: `(CASE WHEN NOT starts_with(${printed}, '"') THEN ${printed} END)`,
  };
}

/** Returns a field that is absent from the records that match the condition. */
export function absentWhen(condition: string, field: FieldSql): FieldSql {
  if (condition === FALSE) return field;
  if (condition === TRUE) return {};
  const mask = (sql: string | undefined): string | undefined =>
    sql && `(CASE WHEN ${condition} THEN NULL ELSE ${sql} END)`;
  return { string: mask(field.string), number: mask(field.number), json: mask(field.json) };
}

export function fieldExistsSql({ string, number, json, isAlwaysString }: FieldSql): string {
  if (isAlwaysString) return TRUE;
  return anySql([string, number, json].map((sql) => (sql ? `(${sql} IS NOT NULL)` : FALSE)));
}

/** Returns the number that printed JSON holds, or NULL if it holds another type. */
export function parsedNumberSql(printed: string): string {
  return `TRY_CAST(${printed} AS DOUBLE)`;
}

/** Returns the value as a DOUBLE, which is NULL if it has another type. */
export function fieldNumberSql({ number, json }: FieldSql): string | undefined {
  return coalesceSql([number, json && parsedNumberSql(json)]);
}

/** Prints a value of a number column as PostgreSQL does. DuckDB would add ".0" to a whole number. */
export function printedNumberSql(number: string): string {
  return `(CASE WHEN ${number} = trunc(${number}) THEN ${number}::BIGINT::VARCHAR ELSE ${number}::VARCHAR END)`;
}

/** Returns the printed value, which is NULL for a string and for a JSON null. */
export function printedNonStringSql({ number, json }: FieldSql): string | undefined {
  return coalesceSql([number && printedNumberSql(number), json && `nullif(${json}, 'null')`]);
}

/** Returns the value as PostgreSQL's operator `->>` would: a string without its quotes, and any other value printed. */
export function fieldTextSql(field: FieldSql): string | undefined {
  return coalesceSql([field.string, printedNonStringSql(field)]);
}

/** Returns the name that PostgreSQL's `jsonb_typeof` gives to the type of printed JSON. */
export function printedTypeSql(printed: string): string {
  return `(CASE ${printed}[1] WHEN '"' THEN 'string' WHEN '[' THEN 'array' WHEN '{' THEN 'object' WHEN 'n' THEN 'null'
    WHEN 't' THEN 'boolean' WHEN 'f' THEN 'boolean' ELSE 'number' END)`;
}
