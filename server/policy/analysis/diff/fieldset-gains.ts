import type { Check } from "../../access/grant.js";
import type { FieldsetDefinition } from "../../access/levels.js";
import { TABLES, type TableDefinition } from "../../catalog/tables.js";
import { BUCKETS_READ, FIELDSETS_READ, otherHalfOf, recordsOf } from "../actions.js";
import { every, type Formula, implies, not, some } from "../solver/formula.js";
import { FIELDSET, TABLE } from "../variables.js";
import { coveredBy, hiding, meaningForFieldset, readable, revealed } from "../visibility.js";
import type { Gain, Search } from "./search.js";

/** A fieldset that is removed, or covers less, shows its fields with no change to any statement. */
export function* fieldsetGains(search: Search): Generator<Gain> {
  for (const fieldset of search.from.storage.fieldsets) {
    for (const field of fieldset.fields) {
      const gain = fieldGain(search, fieldset, field);
      if (gain) yield gain;
    }
  }
}

function fieldGain(search: Search, fieldset: FieldsetDefinition, field: string): Gain | undefined {
  const { from, to, alone, buckets, existingBuckets, find } = search;
  const still = hiding(to.storage.fieldsets, field);
  const same = still.find(({ name }) => name === fieldset.name);
  const dropped = every([coveredBy(fieldset), !same || not(coveredBy(same))]);
  if (!find(dropped)) return undefined;

  const was = meaningForFieldset(from.access, from.givens, fieldset);
  const wasHidden = every([dropped, buckets, not(was.granted([FIELDSETS_READ]))]);
  const gain = {
    action: { permissions: [FIELDSETS_READ], requests: buckets, readsRecord: true },
    unhidden: { fieldset: fieldset.name, field },
  };
  const isRead = inSomeTable((table) => readable(to.meaning, table));
  const direct = find(every([wasHidden, isRead, revealed(to.access, to.givens, still)]), [existingBuckets]);
  if (direct || alone) return direct && { ...gain, model: direct, needs: [] };

  // Of any policies that together show the field anew, one has a part in reading the record or denies the fieldset.
  const isInvolved = inSomeTable(({ readPermission }) => {
    const halves = [BUCKETS_READ, readPermission];
    return every([some([to.meaning.allowed(halves), was.denied([FIELDSETS_READ])]), not(to.meaning.denied(halves))]);
  });
  const undenied = still.map((other) =>
    implies(coveredBy(other), not(meaningForFieldset(to.access, to.givens, other).denied([FIELDSETS_READ]))),
  );
  const model = find(every([wasHidden, isInvolved, ...undenied]), [existingBuckets]);
  if (!model) return undefined;
  const halves = [BUCKETS_READ, ...otherHalfOf(BUCKETS_READ, model.get(TABLE.name))];
  const values = still.filter((other) => other !== same).map(({ name }) => name);
  const checks: Check[] = [{ attribute: FIELDSET.name, test: { kind: "in", values, negated: false } }];
  const needs = [
    ...halves.map((permission) => ({ permission, checks: [] })),
    ...(values.length > 0 ? [{ permission: FIELDSETS_READ, checks }] : []),
  ];
  return { ...gain, model, needs };
}

function inSomeTable(formulaFor: (table: TableDefinition) => Formula): Formula {
  return some(TABLES.map((table) => table.bucket !== undefined && every([recordsOf(table, true), formulaFor(table)])));
}
