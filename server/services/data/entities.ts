import { forbidden, PailError, quoted } from "../../core/errors.js";
import { type EntityScope, entityScope } from "../../policy/access/scope.js";
import { parseFilter } from "../../query/filter.js";
import { parseEntityCursor } from "../../store/cursor.js";
import {
  ALL_ENTITIES,
  countEntities,
  deleteSelectedEntities,
  type EntitySelection,
  isTypeView,
  readEntities,
  readViews,
  type VisibleEntity,
} from "../../store/entities.js";
import { type AuditEvent, filteredFields } from "../audit/events.js";
import { auditQuery, requirePermission } from "../auth/permissions.js";
import { requireCaller, requireCallerForChange, type Session } from "../session.js";
import { deleteAndAudit } from "./deletion.js";
import { type LazyConnection, lazyConnection } from "./records.js";
import { checkResultLimit } from "./select-records.js";

function requireEntityScope(session: Session): EntityScope {
  const { access } = requireCaller(session);
  const scope = entityScope(access, Date.now());
  if (scope.predicate.kind === "nothing") throw forbidden("read entities", ["storage:entities:read"], access);
  return scope;
}

/** A view that does not exist is treated as empty, so that it looks the same as one whose entities are all hidden. */
function buildEntitySelection(session: Session, view: string, filter: unknown): EntitySelection {
  const scope = requireEntityScope(session);
  if (view !== ALL_ENTITIES && !isTypeView(view)) {
    throw new PailError(
      "NOT_FOUND",
      `There is no view ${quoted(view)}. A view is ${ALL_ENTITIES}, or ${ALL_ENTITIES}.<type>.`,
    );
  }
  return { scope, view, filter: filter == null ? undefined : parseFilter(filter, session.db.limits) };
}

function entityAuditFields({ view, filter }: EntitySelection): AuditEvent {
  return { view, filtered_fields: filteredFields(filter) };
}

export async function listViews(session: Session): Promise<string[]> {
  const scope = requireEntityScope(session);
  auditQuery(session, "views", scope.grants);
  return [ALL_ENTITIES, ...(await readViews(session.db, scope, session.signal))];
}

export function listEntities(
  session: Session,
  view: string,
  filter: unknown,
  first: number,
  cursor?: string | null,
): LazyConnection<VisibleEntity> {
  const { db, signal } = session;
  const selection = buildEntitySelection(session, view, filter);
  auditQuery(session, "entities", selection.scope.grants, entityAuditFields(selection));
  checkResultLimit("first", first, "pageSize", db.limits);
  const after = cursor == null ? undefined : parseEntityCursor(cursor);
  return lazyConnection(
    () => readEntities(db, selection, first, after, signal),
    () => countEntities(db, selection, signal),
  );
}

/** Deletes the visible entities that a filter selects, or in a dry run only counts them. */
export function deleteEntities(session: Session, view: string, filter: unknown, dryRun: boolean): Promise<number> {
  requirePermission(requireCallerForChange(session), "storage:records:delete", "delete entities");
  if (dryRun) return listEntities(session, view, filter, 0).count();
  const selection = buildEntitySelection(session, view, filter);
  return deleteAndAudit(session, "entities.delete", view, entityAuditFields(selection), (client) =>
    deleteSelectedEntities(client, selection),
  );
}
