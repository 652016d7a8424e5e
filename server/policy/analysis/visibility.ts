/** Formulas that say when a record, or one of its fields, is visible. */

import type { Access, Check } from "../access/grant.js";
import { type FieldsetDefinition, isHidden } from "../access/levels.js";
import type { TableDefinition } from "../catalog/tables.js";
import { BUCKETS_READ } from "../catalog/tables.js";
import { type AccessFormulas, encodeAccess, type KnownFacts } from "./encode.js";
import { FIELDSETS_READ } from "./request-kinds.js";
import { and, equalsAny, type Formula, implies, literalFor, or } from "./solver/formula.js";
import { BUCKET, FIELDSET, INSTANT, TABLE } from "./variables.js";

export function recordIsReadable(formulas: AccessFormulas, table: TableDefinition): Formula {
  return and([formulas.granted([table.readPermission]), !table.bucket || formulas.granted([BUCKETS_READ])]);
}

/** True for a record in a bucket that the fieldset covers. A fieldset that lists no tables or buckets covers all. */
export function coveredByFieldset({ tables = [], buckets = [] }: FieldsetDefinition): Formula {
  return tables.length + buckets.length === 0 || or([equalsAny(TABLE, tables), equalsAny(BUCKET, buckets)]);
}

export function fieldsetsHiding(fieldsets: readonly FieldsetDefinition[], field: string): FieldsetDefinition[] {
  return fieldsets.filter(({ fields }) => isHidden(field, fields));
}

/** Encodes the access for requests whose `storage:fieldset-name` is the name of this fieldset. */
export function encodeAccessForFieldset(
  access: Access,
  known: KnownFacts,
  { name }: FieldsetDefinition,
): AccessFormulas {
  return encodeAccess(access, { ...known, attributes: { ...known.attributes, [FIELDSET.name]: name } });
}

/** True when the user may read each of these fieldsets that covers the record's bucket. */
export function fieldsetsAreGranted(
  access: Access,
  known: KnownFacts,
  fieldsets: readonly FieldsetDefinition[],
): Formula {
  return and(
    fieldsets.map((fieldset) =>
      implies(coveredByFieldset(fieldset), encodeAccessForFieldset(access, known, fieldset).granted([FIELDSETS_READ])),
    ),
  );
}

/** True for a request that is made at the given instant or later. */
export function atOrAfter(now: number): Formula {
  const check: Check = {
    attribute: "global:date-time",
    test: { kind: "after", value: new Date(now - 1).toISOString() },
  };
  return literalFor(INSTANT, { kind: "time", check });
}
