/**
 * Stores entities, such as hosts and services. Unlike records, entities have no time or bucket, and are updated in
 * place. Each belongs to the view of its type, such as `dt.entity.host`.
 */
import type pg from "pg";
import type { EntityScope } from "../policy/access/scope.js";
import type { Filter } from "../query/filter.js";
import type { Page } from "../query/page.js";
import type { Database } from "./postgres/database.js";
import { filterSql } from "./sql/filter.js";
import { storedFieldSource } from "./sql/json-value.js";
import { predicateSql } from "./sql/predicate.js";
import { andSql, type Bind, runStatement, sqlParameters } from "./sql/statement.js";

/** The view that contains the entities of all types. */
export const ALL_ENTITIES = "dt.entity";

export function isTypeView(name: string): boolean {
  return /^dt\.entity\.[a-z0-9][a-z0-9_.:-]{0,99}$/.test(name);
}

export interface EntityKey {
  view: string;
  id: string;
}

export interface VisibleEntity extends EntityKey {
  name: string | null;
  json: string;
}

export interface EntitySelection {
  scope: EntityScope;
  view: string;
  filter?: Filter;
}

/** An entity to insert or update. If `name` or `json` is absent, an existing entity keeps its value. */
export interface NewEntity {
  id: string;
  name?: string;
  json?: string;
}

function entityCondition({ scope, view, filter }: EntitySelection, bind: Bind): string {
  const stored = storedFieldSource(bind);
  const policyField = (field: string): string => (field === "entity.type" ? "to_jsonb(view_name)" : stored(field));
  // A filter can also test the id and the name. As `id` and `name`, they give way to a stored field of that name.
  const filterField = (field: string): string => {
    const [, prefix, column] = /^(entity\.)?(id|name)$/.exec(field) ?? [];
    if (!column) return policyField(field);
    return prefix ? `to_jsonb(${column})` : `coalesce(${stored(field)}, to_jsonb(${column}))`;
  };
  return andSql([
    predicateSql(scope.predicate, policyField, bind),
    ...(view === ALL_ENTITIES ? [] : [`view_name = ${bind(view, "text")}`]),
    ...(filter ? [filterSql(filter, filterField, bind)] : []),
  ]);
}

export async function readEntities(
  db: Database,
  selection: EntitySelection,
  first: number,
  after?: EntityKey,
  signal?: AbortSignal,
): Promise<Page<VisibleEntity>> {
  const { values, bind } = sqlParameters();
  const afterCondition = after ? `AND (view_name, id) > (${bind(after.view, "text")}, ${bind(after.id, "text")})` : "";
  const text = `SELECT view_name, id, name, fields FROM entities WHERE ${entityCondition(selection, bind)} ${afterCondition}
                ORDER BY view_name, id LIMIT ${bind(first + 1, "integer")}`;
  const rows = await db.query<[string, string, string | null, string]>("page", { text, values }, signal);
  return {
    nodes: rows.slice(0, first).map(([view, id, name, json]) => ({ view, id, name, json })),
    hasNextPage: rows.length > first,
  };
}

export async function countEntities(db: Database, selection: EntitySelection, signal?: AbortSignal): Promise<number> {
  const { values, bind } = sqlParameters();
  const [row] = await db.query(
    "scan",
    { text: `SELECT count(*) FROM entities WHERE ${entityCondition(selection, bind)}`, values },
    signal,
  );
  return Number(row?.[0]);
}

/** Lists the views that have a visible entity. Listing any other view would reveal that hidden entities exist. */
export async function readViews(db: Database, scope: EntityScope, signal?: AbortSignal): Promise<string[]> {
  const { values, bind } = sqlParameters();
  const text = `SELECT views.name FROM views
                WHERE EXISTS (SELECT FROM entities WHERE view_name = views.name AND ${entityCondition({ scope, view: ALL_ENTITIES }, bind)}) ORDER BY 1`;
  return (await db.query<[string]>("page", { text, values }, signal)).map(([name]) => name);
}

export async function deleteSelectedEntities(client: pg.ClientBase, selection: EntitySelection): Promise<number> {
  const { values, bind } = sqlParameters();
  return (await client.query(`DELETE FROM entities WHERE ${entityCondition(selection, bind)}`, values)).rowCount ?? 0;
}

/** Inserts or updates entities. No two of them may have the same id. */
export async function writeEntities(db: Database, view: string, entities: readonly NewEntity[]): Promise<void> {
  // All writers lock rows in the same order, so that they cannot deadlock.
  const sorted = entities.toSorted((left, right) => (left.id < right.id ? -1 : 1));
  const given = "unnest($2::text[], $3::text[], $4::jsonb[]) AS given (id, name, fields)";
  const values = [
    view,
    sorted.map(({ id }) => id),
    sorted.map(({ name }) => name ?? null),
    sorted.map(({ json }) => json ?? null),
  ];
  await db.transaction("write", async (client) => {
    await runStatement(client, { text: "INSERT INTO views (name) VALUES ($1) ON CONFLICT DO NOTHING", values: [view] });
    // The column cannot hold SQL NULL, so JSON null stands for "no fields given". The next statement replaces it with
    // an empty object in the new rows.
    const text = `
      INSERT INTO entities AS old (view_name, id, name, fields) SELECT $1, id, name, coalesce(fields, 'null') FROM ${given}
      ON CONFLICT (view_name, id) DO UPDATE SET name = coalesce(excluded.name, old.name), fields = coalesce(nullif(excluded.fields, 'null'), old.fields)
      WHERE (old.name, old.fields) IS DISTINCT FROM (coalesce(excluded.name, old.name), coalesce(nullif(excluded.fields, 'null'), old.fields))`;
    await runStatement(client, { text, values });
    await runStatement(client, {
      text: "UPDATE entities SET fields = '{}' WHERE view_name = $1 AND id = ANY ($2) AND fields = 'null'",
      values: values.slice(0, 2),
    });
  });
}
