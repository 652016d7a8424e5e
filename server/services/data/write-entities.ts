import { badInput, quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { isObject, textProblem } from "../../core/storable.js";
import { checkBatchSize } from "../../ingest/batch-size.js";
import { flattenRecord, RecordProblem } from "../../ingest/flatten.js";
import { ENTITIES_TABLE, requireTable } from "../../policy/catalog/tables.js";
import { isTypeView, type NewEntity, writeEntities } from "../../store/entities.js";
import type { Database } from "../../store/postgres/database.js";
import {
  batchRefusedError,
  mayWrite,
  type Refusal,
  toRefusal,
  type Writer,
  writeForbiddenError,
} from "./write-access.js";

export interface EntityInput {
  id: string;
  name?: string | null;
  fields?: unknown;
}

const MAX_ID_LENGTH = 500;

export function mayWriteEntities(writer: Writer): boolean {
  return mayWrite(writer, requireTable(ENTITIES_TABLE), undefined);
}

/** Stores all the entities or none. If two have the same id, the name and fields of the later one take precedence. */
export async function upsertEntities(
  db: Database,
  writer: Writer,
  view: string,
  entities: readonly EntityInput[],
): Promise<number> {
  if (!mayWriteEntities(writer)) throw writeForbiddenError(requireTable(ENTITIES_TABLE), "the entities");
  if (!isTypeView(view))
    throw badInput(
      `Entities are written to the view of their type, such as dt.entity.host, and not to ${quoted(view)}.`,
    );
  checkBatchSize(entities.length, db.limits);
  const byId = new Map<string, NewEntity>();
  const refusals: Refusal[] = [];
  for (const [index, input] of entities.entries()) {
    try {
      const { id, name, json } = checkEntity(input, db.limits);
      const earlier = byId.get(id);
      byId.set(id, { id, name: name ?? earlier?.name, json: json ?? earlier?.json });
    } catch (error) {
      if (!(error instanceof RecordProblem)) throw error;
      refusals.push(toRefusal(error, "Entity", index));
    }
  }
  if (refusals[0]) throw batchRefusedError(refusals[0], refusals);
  await writeEntities(db, view, [...byId.values()]);
  return entities.length;
}

function checkEntity({ id, name, fields }: EntityInput, limits: Limits): NewEntity {
  const idProblem =
    id.length === 0 || id.length > MAX_ID_LENGTH ? `must have 1 to ${MAX_ID_LENGTH} characters` : textProblem(id);
  if (idProblem) throw new RecordProblem("id", idProblem);
  const nameProblem = textProblem(name ?? "");
  if (nameProblem) throw new RecordProblem("name", nameProblem);
  if (fields != null && !isObject(fields)) throw new RecordProblem("fields", "is not a JSON object");
  return {
    id,
    name: name ?? undefined,
    json: fields == null ? undefined : JSON.stringify(flattenRecord(fields, limits)),
  };
}
