/**
 * Defaults that a PostgreSQL may have, and on which Pail must not depend. The test run's own PostgreSQL has them all, so
 * every test that uses a database checks this at no extra cost.
 */
export const UNUSUAL_DEFAULTS = {
  TimeZone: "Asia/Shanghai",
  DateStyle: "SQL, DMY",
  IntervalStyle: "sql_standard",
  extra_float_digits: "-12",
  bytea_output: "escape",
  client_encoding: "LATIN1",
  standard_conforming_strings: "off",
  // Without this, each backslash in a string would write a warning to PostgreSQL's log.
  escape_string_warning: "off",
  array_nulls: "off",
  transform_null_equals: "on",
  gin_fuzzy_search_limit: "1",
  default_transaction_isolation: "repeatable read",
  synchronous_commit: "off",
};

/** Options of CREATE DATABASE for a collation that sorts `a` before `B`, and `9` before `10`. */
export const UNUSUAL_COLLATION = "TEMPLATE template0 ENCODING 'UTF8' LOCALE_PROVIDER icu ICU_LOCALE 'en-u-kn'";

/** Returns the statements that set defaults for `target`, such as `DATABASE shop` or `ROLE ALL`. */
export function setDefaultsSql(target: string, defaults: Record<string, string>): string {
  return Object.entries(defaults)
    .map(([name, value]) => `ALTER ${target} SET ${name} = '${value}'`)
    .join("; ");
}
