/** Manages fieldsets. A fieldset names fields that are hidden from every reader whom no policy allows to read it. */
import { badInput, quoted } from "../../core/errors.js";
import { checkText } from "../../core/storable.js";
import { canonicalBucketName } from "../../policy/catalog/buckets.js";
import { findTable } from "../../policy/catalog/tables.js";
import type { Fieldset } from "../../store/generated/prisma/client.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkNewName, checkVersion, findIfValidName, findOrThrow } from "../named-objects.js";
import type { Session } from "../session.js";

export interface FieldsetChanges {
  fields?: readonly string[] | null;
  tables?: readonly string[] | null;
  buckets?: readonly string[] | null;
}

export interface NewFieldset extends FieldsetChanges {
  name: string;
  fields: readonly string[];
}

export function listFieldsets(session: Session, query: object = {}): Promise<Fieldset[]> {
  authorizeQuery(session, "storage:fieldset-definitions:read", "fieldsets");
  return session.db.prisma.fieldset.findMany({ ...query, orderBy: { name: "asc" } });
}

export function findFieldset(session: Session, name: string, query: object = {}): Promise<Fieldset | null> {
  authorizeQuery(session, "storage:fieldset-definitions:read", "fieldsets");
  return findIfValidName(name, () => session.db.prisma.fieldset.findUnique({ ...query, where: { name } }));
}

export async function createFieldset(change: Change, input: NewFieldset): Promise<Fieldset> {
  const { tx, caller, record } = change;
  const { name } = input;
  requirePermission(caller, "storage:fieldset-definitions:write", "create a fieldset");
  await checkNewName("fieldset", name, () => tx.fieldset.findUnique({ where: { name } }));
  const fieldset = await tx.fieldset.create({
    data: { name, ...(await mergeCoverage(change, { fields: [], tables: [], buckets: [] }, input)) },
  });
  await record({ type: "fieldset.create", object: name, after: fieldset });
  return fieldset;
}

export async function updateFieldset(
  change: Change,
  name: string,
  version: number,
  input: FieldsetChanges,
): Promise<Fieldset> {
  const before = await requireWritableFieldset(change, name, "edit");
  checkVersion("fieldset", before, version);
  const after = await change.tx.fieldset.update({
    where: { name },
    data: { ...(await mergeCoverage(change, before, input)), version: version + 1 },
  });
  await change.record({ type: "fieldset.update", object: name, before, after });
  return after;
}

export async function deleteFieldset(change: Change, name: string): Promise<void> {
  const before = await requireWritableFieldset(change, name, "delete");
  await change.tx.fieldset.delete({ where: { name } });
  await change.record({ type: "fieldset.delete", object: name, before });
}

function requireWritableFieldset({ tx, caller }: Change, name: string, verb: string): Promise<Fieldset> {
  requirePermission(caller, "storage:fieldset-definitions:write", `${verb} a fieldset`);
  return findOrThrow("fieldset", name, () => tx.fieldset.findUnique({ where: { name } }));
}

type Coverage = Pick<Fieldset, keyof FieldsetChanges>;

/**
 * Applies `input` to what the fieldset covers. Refuses input that seems to hide something but would not, such as
 * `card.*`.
 */
async function mergeCoverage({ tx }: Change, current: Coverage, input: FieldsetChanges): Promise<Coverage> {
  const fields = [...new Set(input.fields ?? current.fields)];
  const tables = [...new Set(input.tables ?? current.tables)];
  const buckets = [...new Set(input.buckets?.map(canonicalBucketName) ?? current.buckets)];
  if (fields.length === 0) throw badInput("A fieldset needs at least one field.");
  for (const field of fields) {
    checkText(field, "A field name");
    if (field === "timestamp") throw badInput("`timestamp` is the record's time and not a field: it cannot be hidden.");
    if (field === "" || field !== field.trim() || /(\*|\.)$/.test(field)) {
      throw badInput(
        `${quoted(field)} is not a field's name. Name the field itself; its dotted children are hidden with it.`,
      );
    }
  }
  const invalidTable = tables.find((table) => !findTable(table)?.bucket);
  if (invalidTable !== undefined)
    throw badInput(`${quoted(invalidTable)} is not a table with buckets, so it can have no fieldset.`);
  for (const name of buckets.filter((bucket) => !current.buckets.includes(bucket))) {
    await findOrThrow("bucket", name, () => tx.bucket.findUnique({ where: { name } }));
  }
  return { fields, tables, buckets };
}
