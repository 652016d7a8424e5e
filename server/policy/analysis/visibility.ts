/** When a record, or one field of it, is visible. */
import type { Access, Check } from "../access/grant.js";
import { type FieldsetDefinition, isHidden } from "../access/levels.js";
import type { TableDefinition } from "../catalog/tables.js";
import { BUCKETS_READ, READ_FIELDSETS_PERMISSION } from "./actions.js";
import { type KnownFacts, type AccessFormulas, encodeAccess } from "./encode.js";
import { literalFor, and, type Formula, implies, equalsAny, or } from "./solver/formula.js";
import { BUCKET, FIELDSET, INSTANT, TABLE } from "./variables.js";

export function recordIsReadable(meaning: AccessFormulas, table: TableDefinition): Formula {
  return and([meaning.granted([table.readPermission]), !table.bucket || meaning.granted([BUCKETS_READ])]);
}

export function coveredByFieldset({ tables = [], buckets = [] }: FieldsetDefinition): Formula {
  return tables.length + buckets.length === 0 || or([equalsAny(TABLE, tables), equalsAny(BUCKET, buckets)]);
}

export function fieldsetsHiding(fieldsets: readonly FieldsetDefinition[], field: string): FieldsetDefinition[] {
  return fieldsets.filter(({ fields }) => isHidden(field, fields));
}

export function encodeAccessForFieldset(access: Access, givens: KnownFacts, { name }: FieldsetDefinition): AccessFormulas {
  return encodeAccess(access, { ...givens, attributes: { ...givens.attributes, [FIELDSET.name]: name } });
}

/** Each of the fieldsets that covers the bucket is granted. */
export function fieldsetsAreGranted(access: Access, givens: KnownFacts, fieldsets: readonly FieldsetDefinition[]): Formula {
  return and(
    fieldsets.map((fieldset) =>
      implies(coveredByFieldset(fieldset), encodeAccessForFieldset(access, givens, fieldset).granted([READ_FIELDSETS_PERMISSION])),
    ),
  );
}

export function atOrAfter(now: number): Formula {
  const check: Check = {
    attribute: "global:date-time",
    test: { kind: "after", value: new Date(now - 1).toISOString() },
  };
  return literalFor(INSTANT, { is: "when", check });
}
