/** When a record, or one field of it, is visible. */
import type { Access, Check } from "../access/grant.js";
import { type FieldsetDefinition, isHidden } from "../access/levels.js";
import type { TableDefinition } from "../catalog/tables.js";
import { BUCKETS_READ, FIELDSETS_READ } from "./actions.js";
import { type Givens, type Meaning, meaningOf } from "./meaning.js";
import { claim, every, type Formula, implies, oneOf, some } from "./solver/formula.js";
import { BUCKET, FIELDSET, INSTANT, TABLE } from "./variables.js";

export function readable(meaning: Meaning, table: TableDefinition): Formula {
  return every([meaning.granted([table.readPermission]), !table.bucket || meaning.granted([BUCKETS_READ])]);
}

export function coveredBy({ tables = [], buckets = [] }: FieldsetDefinition): Formula {
  return tables.length + buckets.length === 0 || some([oneOf(TABLE, tables), oneOf(BUCKET, buckets)]);
}

export function hiding(fieldsets: readonly FieldsetDefinition[], field: string): FieldsetDefinition[] {
  return fieldsets.filter(({ fields }) => isHidden(field, fields));
}

export function meaningForFieldset(access: Access, givens: Givens, { name }: FieldsetDefinition): Meaning {
  return meaningOf(access, { ...givens, attributes: { ...givens.attributes, [FIELDSET.name]: name } });
}

/** Each of the fieldsets that covers the bucket is granted. */
export function revealed(access: Access, givens: Givens, fieldsets: readonly FieldsetDefinition[]): Formula {
  return every(
    fieldsets.map((fieldset) =>
      implies(coveredBy(fieldset), meaningForFieldset(access, givens, fieldset).granted([FIELDSETS_READ])),
    ),
  );
}

export function fromInstant(now: number): Formula {
  const check: Check = {
    attribute: "global:date-time",
    test: { kind: "after", value: new Date(now - 1).toISOString() },
  };
  return claim(INSTANT, { is: "when", check });
}
