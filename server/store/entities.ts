/**
 * Stores entities, such as hosts and services. Unlike records, entities have no time or bucket, and are updated in
 * place. Each belongs to the view of its type, such as `dt.entity.host`.
 */
import type pg from "pg";
import { maxPageBytes, maxReadableBytes } from "../core/response-budget.js";
import type { RecordFields } from "../policy/access/predicate.js";
import type { EntityScope } from "../policy/access/scope.js";
import type { Filter } from "../query/filter.js";
import type { Page } from "../query/page.js";
import type { Database } from "./postgres/database.js";
import { takeRows } from "./sql/bounded-rows.js";
import { filterSql } from "./sql/filter.js";
import { storedFieldSource } from "./sql/json-value.js";
import { readableJsonSql } from "./sql/oversized.js";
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
  const fields = readableJsonSql("fields", maxReadableBytes(db.limits));
  const maxBytes = maxPageBytes(db.limits);
  const text = `SELECT view_name, id, name, ${fields} FROM entities WHERE ${entityCondition(selection, bind)} ${afterCondition}
                ORDER BY view_name, id LIMIT ${bind(first + 1, "integer")}`;
  const found = await db.query<[string, string, string | null, string]>("page", { text, values, maxBytes }, signal);
  const { rows, hasMore } = takeRows(found, first, maxBytes);
  return { nodes: rows.map(([view, id, name, json]) => ({ view, id, name, json })), hasNextPage: hasMore };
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

/** Checks each entity inside the write's transaction, once it is known whether the entity already exists. */
export interface EntityWriteGuard<E extends NewEntity> {
  /** The fields of a stored entity that `mayUpdate` needs. */
  fields: readonly string[];
  /** Throws to undo the whole write. */
  checkInsert(entity: E): void;
  /** Returns false to leave the stored entity unchanged, or throws to undo the whole write. */
  mayUpdate(entity: E, stored: RecordFields): boolean;
}

/** Stored fields can be large, so a guard is shown this many entities at a time. */
const GUARDED_ENTITIES_PER_READ = 200;

const GIVEN_ENTITIES = "unnest($2::text[], $3::text[], $4::jsonb[]) AS given (id, name, fields)";

/** Inserts or updates entities. No two of them may have the same id. */
export async function writeEntities<E extends NewEntity>(
  db: Database,
  view: string,
  entities: readonly E[],
  guard: EntityWriteGuard<E>,
): Promise<void> {
  // All writers lock rows in the same order, so that they cannot deadlock.
  const sorted = entities.toSorted((left, right) => (left.id < right.id ? -1 : 1));
  const valuesFor = (given: readonly NewEntity[]): unknown[] => [
    view,
    given.map(({ id }) => id),
    given.map(({ name }) => name ?? null),
    given.map(({ json }) => json ?? null),
  ];
  await db.transaction("write", async (client) => {
    await runStatement(client, { text: "INSERT INTO views (name) VALUES ($1) ON CONFLICT DO NOTHING", values: [view] });
    // `DO UPDATE … WHERE false` locks each existing row without changing it, so the row that the guard sees is the
    // row that is updated, even if another writer has only just inserted it.
    const inserted = await runStatement<[string]>(client, {
      text: `INSERT INTO entities (view_name, id, name, fields) SELECT $1, id, name, coalesce(fields, '{}') FROM ${GIVEN_ENTITIES}
             ON CONFLICT (view_name, id) DO UPDATE SET name = excluded.name WHERE false RETURNING id`,
      values: valuesFor(sorted),
    });
    const insertedIds = new Set(inserted.map(([id]) => id));
    for (const entity of sorted) if (insertedIds.has(entity.id)) guard.checkInsert(entity);
    const existing = sorted.filter(({ id }) => !insertedIds.has(id));
    const updates = await permittedUpdates(client, view, existing, guard);
    if (updates.length === 0) return;
    await runStatement(client, {
      text: `UPDATE entities AS old SET name = coalesce(given.name, old.name), fields = coalesce(given.fields, old.fields)
             FROM ${GIVEN_ENTITIES} WHERE old.view_name = $1 AND old.id = given.id
             AND (old.name, old.fields) IS DISTINCT FROM (coalesce(given.name, old.name), coalesce(given.fields, old.fields))`,
      values: valuesFor(updates),
    });
  });
}

/** Shows the guard the stored version of each entity, and returns the entities that it lets the write update. */
async function permittedUpdates<E extends NewEntity>(
  client: pg.ClientBase,
  view: string,
  existing: readonly E[],
  guard: EntityWriteGuard<E>,
): Promise<E[]> {
  const permitted: E[] = [];
  for (let start = 0; start < existing.length; start += GUARDED_ENTITIES_PER_READ) {
    const entities = existing.slice(start, start + GUARDED_ENTITIES_PER_READ);
    const rows = await runStatement<[string, string | null]>(client, {
      text: `SELECT id, (SELECT jsonb_object_agg(key, value)::text FROM jsonb_each(fields) WHERE key = ANY ($3::text[]))
             FROM entities WHERE view_name = $1 AND id = ANY ($2::text[])`,
      values: [view, entities.map(({ id }) => id), guard.fields],
    });
    const storedJson = new Map(rows);
    permitted.push(
      ...entities.filter((entity) => guard.mayUpdate(entity, JSON.parse(storedJson.get(entity.id) ?? "{}"))),
    );
  }
  return permitted;
}
