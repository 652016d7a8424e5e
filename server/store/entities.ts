import type pg from "pg";
import type { EntityScope } from "../policy/access/scope.js";
import type { Filter } from "../query/filter.js";
import type { Page } from "../query/page.js";
import type { Database } from "./postgres/database.js";
import { filterSql } from "./sql/filter.js";
import { storedField } from "./sql/json-value.js";
import { predicateSql } from "./sql/predicate.js";
import { and, type Bind, parameters, run } from "./sql/statement.js";

/** The view that shows the entities of every other. */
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

/** A name or fields that are absent stay as they are. */
export interface NewEntity {
  id: string;
  name?: string;
  json?: string;
}

function conditionOf({ scope, view, filter }: EntitySelection, bind: Bind): string {
  const stored = storedField(bind);
  const forPolicies = (field: string): string => (field === "entity.type" ? "to_jsonb(view_name)" : stored(field));
  const forFilters = (field: string): string => {
    const [, prefix, column] = /^(entity\.)?(id|name)$/.exec(field) ?? [];
    if (!column) return forPolicies(field);
    return prefix ? `to_jsonb(${column})` : `coalesce(${stored(field)}, to_jsonb(${column}))`;
  };
  return and([
    predicateSql(scope.predicate, forPolicies, bind),
    ...(view === ALL_ENTITIES ? [] : [`view_name = ${bind(view, "text")}`]),
    ...(filter ? [filterSql(filter, forFilters, bind)] : []),
  ]);
}

export async function readEntities(
  db: Database,
  selection: EntitySelection,
  first: number,
  after?: EntityKey,
  signal?: AbortSignal,
): Promise<Page<VisibleEntity>> {
  const { values, bind } = parameters();
  const past = after ? `AND (view_name, id) > (${bind(after.view, "text")}, ${bind(after.id, "text")})` : "";
  const text = `SELECT view_name, id, name, fields FROM entities WHERE ${conditionOf(selection, bind)} ${past}
                ORDER BY view_name, id LIMIT ${bind(first + 1, "integer")}`;
  const rows = await db.query<[string, string, string | null, string]>("page", { text, values }, signal);
  return {
    nodes: rows.slice(0, first).map(([view, id, name, json]) => ({ view, id, name, json })),
    hasNextPage: rows.length > first,
  };
}

export async function countEntities(db: Database, selection: EntitySelection, signal?: AbortSignal): Promise<number> {
  const { values, bind } = parameters();
  const [row] = await db.query(
    "scan",
    { text: `SELECT count(*) FROM entities WHERE ${conditionOf(selection, bind)}`, values },
    signal,
  );
  return Number(row?.[0]);
}

/** The views with a visible entity. That any other exists would tell of hidden ones. */
export async function readViews(db: Database, scope: EntityScope, signal?: AbortSignal): Promise<string[]> {
  const { values, bind } = parameters();
  const text = `SELECT views.name FROM views
                WHERE EXISTS (SELECT FROM entities WHERE view_name = views.name AND ${conditionOf({ scope, view: ALL_ENTITIES }, bind)}) ORDER BY 1`;
  return (await db.query<[string]>("page", { text, values }, signal)).map(([name]) => name);
}

export async function deleteSelectedEntities(client: pg.ClientBase, selection: EntitySelection): Promise<number> {
  const { values, bind } = parameters();
  return (await client.query(`DELETE FROM entities WHERE ${conditionOf(selection, bind)}`, values)).rowCount ?? 0;
}

/** The ids must differ. */
export async function writeEntities(db: Database, view: string, entities: readonly NewEntity[]): Promise<void> {
  // In one order, so that two writers cannot deadlock.
  const sorted = entities.toSorted((left, right) => (left.id < right.id ? -1 : 1));
  const given = "unnest($2::text[], $3::text[], $4::jsonb[]) AS given (id, name, fields)";
  const values = [
    view,
    sorted.map(({ id }) => id),
    sorted.map(({ name }) => name ?? null),
    sorted.map(({ json }) => json ?? null),
  ];
  await db.transaction("write", async (client) => {
    await run(client, { text: "INSERT INTO views (name) VALUES ($1) ON CONFLICT DO NOTHING", values: [view] });
    // JSON null stands for "no fields given", since the column takes no SQL NULL; the last statement clears it.
    const text = `
      INSERT INTO entities AS old (view_name, id, name, fields) SELECT $1, id, name, coalesce(fields, 'null') FROM ${given}
      ON CONFLICT (view_name, id) DO UPDATE SET name = coalesce(excluded.name, old.name), fields = coalesce(nullif(excluded.fields, 'null'), old.fields)
      WHERE (old.name, old.fields) IS DISTINCT FROM (coalesce(excluded.name, old.name), coalesce(nullif(excluded.fields, 'null'), old.fields))`;
    await run(client, { text, values });
    await run(client, {
      text: "UPDATE entities SET fields = '{}' WHERE view_name = $1 AND id = ANY ($2) AND fields = 'null'",
      values: values.slice(0, 2),
    });
  });
}
