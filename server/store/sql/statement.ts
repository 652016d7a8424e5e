/** Helpers for building and running parameterised SQL. */
import { createHash } from "node:crypto";
import pg from "pg";
import { limitExceeded } from "../../core/errors.js";

export interface SqlStatement {
  text: string;
  values?: unknown[];
  /** If set, the statement stays prepared under this name on each connection. */
  name?: string;
  /** If set, `Database.query` ends the result with the row that takes it past this size. See bounded-rows.ts. */
  maxBytes?: number;
  /** For a COPY to STDOUT, this gets each row's bytes. They are valid only during the call, and it must not throw. */
  onCopyData?(bytes: Buffer): void;
}

/** A row as PostgreSQL's own text, so that no number is rounded and no JSON is parsed needlessly. */
export type TextRow = (string | null)[];

export const AS_TEXT: pg.CustomTypesConfig = {
  getTypeParser: (() => (text: string) => text) as pg.CustomTypesConfig["getTypeParser"],
};

export function createQuery({ text, values, name, onCopyData }: SqlStatement): pg.Query {
  const config: pg.QueryArrayConfig = { text, values, name, rowMode: "array", types: AS_TEXT };
  const query = new pg.Query(config);
  if (!onCopyData) return query;
  return Object.assign(query, { handleCopyData: ({ chunk }: { chunk: Buffer }) => onCopyData(chunk) });
}

export function runStatement<Row extends TextRow>(client: pg.ClientBase, statement: SqlStatement): Promise<Row[]> {
  const rows: Row[] = [];
  return new Promise((resolve, reject) => {
    const query = createQuery(statement).on("row", (row: Row) => rows.push(row));
    client.query(query.on("error", reject).on("end", () => resolve(rows)));
  });
}

/** Returns a digest of the text, short enough to name a prepared statement. */
export function statementName(text: string): string {
  return createHash("sha1").update(text).digest("base64url");
}

/** Adds a parameter to a statement and returns its placeholder. This is the only way for a user's text to enter SQL. */
export type Bind = (value: unknown, type: string) => string;

/** PostgreSQL's protocol counts a statement's parameters in 16 bits. */
const MAX_PARAMETERS = 65_535;

/** Starts the parameter list of one statement. Equal values of the same type share a placeholder. */
export function sqlParameters(): { values: unknown[]; bind: Bind } {
  const values: unknown[] = [];
  const placeholders = new Map<string, string>();
  const bind: Bind = (value, type) => {
    const key = `${type} ${JSON.stringify(value)}`;
    const placeholder = placeholders.get(key) ?? `$${values.push(value)}::${type}`;
    if (values.length > MAX_PARAMETERS)
      throw limitExceeded(
        "sqlParameters",
        MAX_PARAMETERS,
        "Your policies have too many different conditions for one query",
      );
    placeholders.set(key, placeholder);
    return placeholder;
  };
  return { values, bind };
}

export function andSql(parts: readonly string[]): string {
  return parts.length === 0 ? "TRUE" : `(${parts.join(" AND ")})`;
}

export function orSql(parts: readonly string[]): string {
  return parts.length === 0 ? "FALSE" : `(${parts.join(" OR ")})`;
}
