/**
 * Helpers for building DuckDB expressions. A condition that the catalogue has already decided is exactly the text TRUE or
 * FALSE, and these helpers keep it so. A caller can then compare a whole condition with FALSE, and skip the segment.
 */

export const TRUE = "TRUE";
export const FALSE = "FALSE";

export function allSql(parts: readonly string[]): string {
  return parts.includes(FALSE) ? FALSE : joinConditions(parts, "AND", TRUE);
}

export function anySql(parts: readonly string[]): string {
  return parts.includes(TRUE) ? TRUE : joinConditions(parts, "OR", FALSE);
}

function joinConditions(parts: readonly string[], operator: string, neutral: string): string {
  const open = parts.filter((part) => part !== neutral);
  return open.length > 1 ? `(${open.join(` ${operator} `)})` : (open[0] ?? neutral);
}

/** A test on an absent field is NULL. Unlike NOT, this turns that into TRUE. */
export function notSql(condition: string): string {
  if (condition === TRUE) return FALSE;
  return condition === FALSE ? TRUE : `((${condition}) IS NOT TRUE)`;
}

/** Returns the first of the expressions that is not NULL in a record, or undefined if there are no expressions. */
export function coalesceSql(expressions: readonly (string | undefined)[]): string | undefined {
  const present = expressions.filter((expression) => expression !== undefined);
  return present.length > 1 ? `coalesce(${present.join(", ")})` : present[0];
}

/** Returns the condition that `test` holds for some element of a list. `test` calls the element `name`. */
export function someElementSql(list: string, name: string, test: string): string {
  return test === FALSE ? FALSE : `(len(list_filter(${list}, lambda ${name}: ${test})) > 0)`;
}

/** A longer list is passed as one parameter. */
const MAX_INLINE_VALUES = 32;

/** The parameters of the statements of one read. This is the only way for a user's text to enter DuckDB's SQL. */
export class DuckDbParameters {
  readonly #names = new Map<string, string>();
  readonly #values = new Map<string, string>();

  /** Returns a placeholder for the value. Equal values share one, so equal conditions have equal text. */
  bind(value: string | number): string {
    const text = String(value);
    const name = this.#names.get(text) ?? `p${this.#names.size}`;
    this.#names.set(text, name);
    this.#values.set(name, text);
    return `$${name}::${sqlType(value)}`;
  }

  /** Returns a list of values, which must all have the same type. */
  bindList(values: readonly (string | number)[]): string {
    return `from_json(${this.bind(JSON.stringify(values))}, '["${sqlType(values[0] ?? "")}"]')`;
  }

  /** Returns a function that makes the condition that an expression equals one of the values. */
  isOneOf(values: readonly (string | number)[]): (expression: string) => string {
    if (values.length === 0) return () => FALSE;
    if (values.length <= MAX_INLINE_VALUES) {
      const placeholders = values.map((value) => this.bind(value)).join(", ");
      return (expression) => `(${expression} IN (${placeholders}))`;
    }
    const list = this.bindList(values);
    return (expression) => `(${expression} IN (SELECT unnest(${list})))`;
  }

  /** Returns the values that a statement uses. DuckDB refuses any others. */
  valuesFor(sql: string): Record<string, string> {
    const used: Record<string, string> = {};
    for (const [, name = ""] of sql.matchAll(/\$(p\d+)::/g)) {
      const value = this.#values.get(name);
      if (value !== undefined) used[name] = value;
    }
    return used;
  }
}

function sqlType(value: string | number): string {
  return typeof value === "number" ? "DOUBLE" : "VARCHAR";
}
