/**
 * Writes entities. An update replaces what is stored, so both versions of the entity are checked:
 *
 * - The conditions of `pail:records:write` must allow the new entity and, if there is one, the stored entity.
 * - Only a writer who can read the stored entity may change a field that decides who can read it. Otherwise anyone
 *   who may write entities could move another team's entity into their own security context, and read it there.
 */
import { isDeepStrictEqual } from "node:util";
import { badInput, forbidden, PailError, quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { isObject, textProblem } from "../../core/storable.js";
import { checkBatchSize } from "../../ingest/batch-size.js";
import { flattenRecord, RecordProblem } from "../../ingest/flatten.js";
import type { RecordFields } from "../../policy/access/predicate.js";
import { entityScope, isEntityVisible } from "../../policy/access/scope.js";
import { CATALOG, recordFieldName } from "../../policy/catalog/catalog.js";
import { ENTITIES_TABLE, requireTable } from "../../policy/catalog/tables.js";
import { isTypeView, type NewEntity, writeEntities } from "../../store/entities.js";
import type { Database } from "../../store/postgres/database.js";
import { type BatchMeter, withBatchMeter } from "./batch-meter.js";
import {
  batchRefusedError,
  fieldsForbiddenError,
  type Refusal,
  toRefusal,
  type Writer,
  writeDecider,
  writeForbiddenError,
} from "./write-access.js";

export interface EntityInput {
  id: string;
  name?: string | null;
  fields?: unknown;
}

interface CheckedEntity extends NewEntity {
  /** Undefined if the writer gave no fields, so that a stored entity keeps its own. */
  fields?: RecordFields;
  /** The entity's index in the request. */
  index: number;
}

const MAX_ID_LENGTH = 500;
const ENTITIES = requireTable(ENTITIES_TABLE);

/** The stored fields that decide who can read an entity. Its type does too, but that is its view and cannot change. */
const VISIBILITY_FIELDS = [...(CATALOG.get(ENTITIES.readPermission)?.keys() ?? [])]
  .flatMap((attribute) => recordFieldName(attribute) ?? [])
  .filter((field) => field !== "entity.type");

/** Returns a function that tells whether the writer may write an entity with these fields to this view. */
export function entityWriteCheck(writer: Writer): (view: string, fields: RecordFields) => boolean {
  const decider = writeDecider(writer, ENTITIES, undefined);
  return (view, fields) => decider.mayWrite({ ...fields, "entity.type": view });
}

/**
 * Stores all the entities or none. If two have the same id, the name and fields of the later one take precedence. With
 * `skipForbiddenUpdates`, a stored entity that the writer may not change is left as it is, and the others are written.
 */
export function upsertEntities(
  db: Database,
  writer: Writer,
  view: string,
  entities: readonly EntityInput[],
  { skipForbiddenUpdates = false } = {},
): Promise<number> {
  return withBatchMeter(db, (meter) => checkAndStore(db, writer, view, entities, { skipForbiddenUpdates, meter }));
}

async function checkAndStore(
  db: Database,
  writer: Writer,
  view: string,
  entities: readonly EntityInput[],
  { skipForbiddenUpdates, meter }: { skipForbiddenUpdates: boolean; meter: BatchMeter },
): Promise<number> {
  const decider = writeDecider(writer, ENTITIES, undefined);
  if (!decider.mayWriteSome) throw writeForbiddenError(writer, ENTITIES, "the entities");
  if (!isTypeView(view))
    throw badInput(
      `Entities are written to the view of their type, such as dt.entity.host, and not to ${quoted(view)}.`,
    );
  checkBatchSize(entities.length, db.limits);
  const byId = await checkEntities(entities, db.limits, meter);
  const mayWrite = entityWriteCheck(writer);
  const readScope = entityScope(writer.access, Date.now());
  const writeError = ({ index }: CheckedEntity): PailError =>
    fieldsForbiddenError(writer, ENTITIES, decider, { action: `write entity ${index}`, index });
  for (const entity of byId.values()) if (entity.fields && !mayWrite(view, entity.fields)) throw writeError(entity);

  function updateError(entity: CheckedEntity, stored: RecordFields): PailError | undefined {
    const { fields = stored, index } = entity;
    if (!mayWrite(view, stored))
      return fieldsForbiddenError(writer, ENTITIES, decider, {
        action: `write entity ${index}, because its id belongs to a stored entity that you may not change`,
        index,
      });
    const keepsReaders = VISIBILITY_FIELDS.every((field) => isDeepStrictEqual(fields[field], stored[field]));
    if (keepsReaders || isEntityVisible(readScope, view, stored)) return undefined;
    const action = `change the security context of entity ${index}, which exists and is hidden from you`;
    const { message, details } = forbidden(action, [ENTITIES.readPermission], writer.access);
    return new PailError("FORBIDDEN", `${message} Nothing was stored.`, { ...details, record: index });
  }

  await writeEntities(db, view, [...byId.values()], {
    fields: [...VISIBILITY_FIELDS, ...decider.testedFields],
    checkInsert(entity) {
      if (!entity.fields && !mayWrite(view, {})) throw writeError(entity);
    },
    mayUpdate(entity, stored) {
      const error = updateError(entity, stored);
      if (error && !skipForbiddenUpdates) throw error;
      return !error;
    },
  });
  return entities.length;
}

/** Validates the entities, and merges those that have the same id. */
async function checkEntities(
  entities: readonly EntityInput[],
  limits: Limits,
  meter: BatchMeter,
): Promise<Map<string, CheckedEntity>> {
  const byId = new Map<string, CheckedEntity>();
  const refusals: Refusal[] = [];
  for (const [index, input] of entities.entries()) {
    try {
      const { id, name, fields, json } = checkEntity(input, limits);
      await meter(json ?? "");
      const earlier = byId.get(id);
      byId.set(id, {
        id,
        index,
        name: name ?? earlier?.name,
        fields: fields ?? earlier?.fields,
        json: json ?? earlier?.json,
      });
    } catch (error) {
      if (!(error instanceof RecordProblem)) throw error;
      refusals.push(toRefusal(error, "Entity", index));
    }
  }
  if (refusals[0]) throw batchRefusedError(refusals[0], refusals);
  return byId;
}

function checkEntity({ id, name, fields }: EntityInput, limits: Limits): Omit<CheckedEntity, "index"> {
  const idProblem =
    id.length === 0 || id.length > MAX_ID_LENGTH ? `must have 1 to ${MAX_ID_LENGTH} characters` : textProblem(id);
  if (idProblem) throw new RecordProblem("id", idProblem);
  const nameProblem = textProblem(name ?? "");
  if (nameProblem) throw new RecordProblem("name", nameProblem);
  if (fields != null && !isObject(fields)) throw new RecordProblem("fields", "is not a JSON object");
  const flattened = fields == null ? undefined : flattenRecord(fields, limits);
  return { id, name: name ?? undefined, fields: flattened, json: flattened && JSON.stringify(flattened) };
}
