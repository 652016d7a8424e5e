/** The SQL form of server/policy/access/copies.ts, which explains when a field is hidden as the copy of another. */
import { type CopyRule, type HiddenCopy, LEVEL_PAIRS } from "../../policy/access/copies.js";
import { andSql, type Bind, orSql } from "./statement.js";

/** Returns the condition that a row's field is a hidden copy, or undefined if that field can never be one. */
export function fieldIsHiddenCopySql(field: string, copies: readonly HiddenCopy[], bind: Bind): string | undefined {
  const relevant = copies.filter(({ derived, sources }) => field === derived || sources.includes(field));
  return relevant.length === 0 ? undefined : keyIsHiddenCopySql(bind(field, "text"), relevant, bind);
}

/** Returns the condition that the field whose name is the expression `key` is a hidden copy. It is never NULL. */
export function keyIsHiddenCopySql(key: string, copies: readonly HiddenCopy[], bind: Bind): string {
  const conditions = copies.map((copy) =>
    andSql([
      orSql([
        `${key} = ${bind(copy.derived, "text")}`,
        andSql([`${key} = ANY (${bind(copy.sources, "text[]")})`, matchesDerivedSql(copy, key, bind)]),
      ]),
      copy.isDerivedHidden
        ? "TRUE"
        : orSql(copy.hiddenSources.map((source) => matchesDerivedSql(copy, bind(source, "text"), bind))),
    ]),
  );
  return `(${orSql(conditions)} IS TRUE)`;
}

function matchesDerivedSql({ derived, comparison }: CopyRule, source: string, bind: Bind): string {
  const derivedName = bind(derived, "text");
  if (comparison === "level") {
    const pair = `lower((fields ->> ${source}) COLLATE "C") || ' ' || (fields ->> ${derivedName})`;
    return `${pair} = ANY (${bind([...LEVEL_PAIRS], "text[]")})`;
  }
  return andSql([
    `jsonb_typeof(fields -> ${source}) = 'string'`,
    `jsonb_typeof(fields -> ${derivedName}) = 'string'`,
    `rtrim(fields ->> ${source}, E'\\r\\n') = fields ->> ${derivedName}`,
  ]);
}
