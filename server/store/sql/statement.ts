import { createHash } from "node:crypto";
import type pg from "pg";
import { limitExceeded } from "../../core/errors.js";

export interface Statement {
  text: string;
  values?: unknown[];
  /** Set to keep the statement prepared on each connection. */
  name?: string;
}

/** Rows are arrays of PostgreSQL's own text: no number is rounded, and no JSON is parsed that nobody asks for. */
export type TextRow = (string | null)[];

const AS_TEXT: pg.CustomTypesConfig = {
  getTypeParser: (() => (text: string) => text) as pg.CustomTypesConfig["getTypeParser"],
};

export async function run<Row extends TextRow>(
  client: pg.ClientBase,
  { text, values, name }: Statement,
): Promise<Row[]> {
  return (await client.query<Row>({ text, values, name, rowMode: "array", types: AS_TEXT })).rows;
}

export function nameOf(text: string): string {
  return createHash("sha1").update(text).digest("base64url");
}

/** Adds a value to a statement, and gives its placeholder. This is the only way that a user's text enters SQL. */
export type Bind = (value: unknown, type: string) => string;

/** PostgreSQL's protocol counts them in 16 bits. */
const MAX_PARAMETERS = 65_535;

export function parameters(): { values: unknown[]; bind: Bind } {
  const values: unknown[] = [];
  const known = new Map<string, string>();
  const bind: Bind = (value, type) => {
    const key = `${type} ${JSON.stringify(value)}`;
    const placeholder = known.get(key) ?? `$${values.push(value)}::${type}`;
    if (values.length > MAX_PARAMETERS)
      throw limitExceeded(
        "sqlParameters",
        MAX_PARAMETERS,
        "Your policies have too many different conditions for one query",
      );
    known.set(key, placeholder);
    return placeholder;
  };
  return { values, bind };
}

export function and(parts: readonly string[]): string {
  return parts.length === 0 ? "TRUE" : `(${parts.join(" AND ")})`;
}

export function or(parts: readonly string[]): string {
  return parts.length === 0 ? "FALSE" : `(${parts.join(" OR ")})`;
}
