/** Manages the routing rules, which choose the bucket and the security context of incoming records. */
import { badInput } from "../../core/errors.js";
import { checkText } from "../../core/storable.js";
import { requireTable, SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import { parseFilter } from "../../query/filter.js";
import type { Transaction } from "../../store/postgres/database.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { findOrThrow } from "../named-objects.js";
import type { Session } from "../session.js";

export interface RouteInput {
  /** A Filter, as the API takes it. Without one, the rule matches every record. */
  when?: unknown;
  bucket?: string | null;
  securityContext?: string | null;
}

export interface RouteDefinition extends RouteInput {
  table: string;
}

const MAX_ROUTES = 500;

export function listRoutes(session: Session, table?: string | null): Promise<RouteDefinition[]> {
  authorizeQuery(session, "pail:routes:read", "routes");
  return findRoutes(session.db.prisma, table == null ? undefined : requireTable(table).name);
}

export async function findRoutes(tx: Transaction, tableName?: string): Promise<RouteDefinition[]> {
  const rows = await tx.route.findMany({
    where: { tableName },
    include: { bucket: true },
    orderBy: [{ tableName: "asc" }, { position: "asc" }],
  });
  return rows.map((row) => ({
    table: row.tableName,
    when: row.when,
    bucket: row.bucket?.name ?? null,
    securityContext: row.securityContext,
  }));
}

/** Replaces a table's rules. Their order is part of their meaning, so they change as one list. */
export async function setRoutes(
  { tx, caller, limits, record }: Change,
  table: string,
  routes: readonly RouteInput[],
): Promise<RouteDefinition[]> {
  requirePermission(caller, "pail:routes:write", "change routing rules");
  if (!requireTable(table).bucket || table === SYSTEM_TABLE)
    throw badInput(`The table ${table} takes no routing rules.`);
  if (routes.length > MAX_ROUTES) throw badInput(`A table takes at most ${MAX_ROUTES} routing rules.`);
  const before = await findRoutes(tx, table);
  await tx.route.deleteMany({ where: { tableName: table } });
  for (const [position, { when, bucket: name, securityContext }] of routes.entries()) {
    if (name == null && securityContext == null)
      throw badInput(`Rule ${position} sets neither a bucket nor a security context.`);
    if (when != null) parseFilter(when, limits);
    checkText(securityContext ?? "", "The security context");
    const bucket =
      name == null
        ? undefined
        : await findOrThrow(`bucket of ${table} named`, name, () =>
            tx.bucket.findFirst({ where: { name, tableName: table } }),
          );
    await tx.route.create({
      data: {
        tableName: table,
        position,
        when: when == null ? undefined : JSON.parse(JSON.stringify(when)),
        bucketId: bucket?.id,
        securityContext,
      },
    });
  }
  const after = await findRoutes(tx, table);
  await record({ type: "routes.update", object: table, before: { routes: before }, after: { routes: after } });
  return after;
}
