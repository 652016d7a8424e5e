import type { Check } from "../../access/grant.js";
import type { FieldsetDefinition } from "../../access/levels.js";
import { TABLES, type TableDefinition } from "../../catalog/tables.js";
import { BUCKETS_READ, READ_FIELDSETS_PERMISSION, companionPermissions, recordsInTable } from "../actions.js";
import { and, type Formula, implies, not, or } from "../solver/formula.js";
import { FIELDSET, TABLE } from "../variables.js";
import { coveredByFieldset, fieldsetsHiding, encodeAccessForFieldset, recordIsReadable, fieldsetsAreGranted } from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/** A fieldset that is removed, or covers less, shows its fields with no change to any statement. */
export function* fieldsetGains(search: GainSearch): Generator<Gain> {
  for (const fieldset of search.from.storage.fieldsets) {
    for (const field of fieldset.fields) {
      const gain = fieldGain(search, fieldset, field);
      if (gain) yield gain;
    }
  }
}

function fieldGain(search: GainSearch, fieldset: FieldsetDefinition, field: string): Gain | undefined {
  const { from, to, alone, possibleBuckets: buckets, existingBuckets, find } = search;
  const still = fieldsetsHiding(to.storage.fieldsets, field);
  const same = still.find(({ name }) => name === fieldset.name);
  const dropped = and([coveredByFieldset(fieldset), !same || not(coveredByFieldset(same))]);
  if (!find(dropped)) return undefined;

  const was = encodeAccessForFieldset(from.access, from.givens, fieldset);
  const wasHidden = and([dropped, buckets, not(was.granted([READ_FIELDSETS_PERMISSION]))]);
  const gain = {
    action: { permissions: [READ_FIELDSETS_PERMISSION], requests: buckets, readsRecord: true },
    unhidden: { fieldset: fieldset.name, field },
  };
  const isRead = inSomeTable((table) => recordIsReadable(to.meaning, table));
  const direct = find(and([wasHidden, isRead, fieldsetsAreGranted(to.access, to.givens, still)]), [existingBuckets]);
  if (direct || alone) return direct && { ...gain, model: direct, needs: [] };

  // Of any policies that together show the field anew, one has a part in reading the record or denies the fieldset.
  const isInvolved = inSomeTable(({ readPermission }) => {
    const halves = [BUCKETS_READ, readPermission];
    return and([or([to.meaning.allowed(halves), was.denied([READ_FIELDSETS_PERMISSION])]), not(to.meaning.denied(halves))]);
  });
  const undenied = still.map((other) =>
    implies(coveredByFieldset(other), not(encodeAccessForFieldset(to.access, to.givens, other).denied([READ_FIELDSETS_PERMISSION]))),
  );
  const model = find(and([wasHidden, isInvolved, ...undenied]), [existingBuckets]);
  if (!model) return undefined;
  const halves = [BUCKETS_READ, ...companionPermissions(BUCKETS_READ, model.get(TABLE.name))];
  const values = still.filter((other) => other !== same).map(({ name }) => name);
  const checks: Check[] = [{ attribute: FIELDSET.name, test: { kind: "in", values, negated: false } }];
  const needs = [
    ...halves.map((permission) => ({ permission, checks: [] })),
    ...(values.length > 0 ? [{ permission: READ_FIELDSETS_PERMISSION, checks }] : []),
  ];
  return { ...gain, model, needs };
}

function inSomeTable(formulaFor: (table: TableDefinition) => Formula): Formula {
  return or(TABLES.map((table) => table.bucket !== undefined && and([recordsInTable(table, true), formulaFor(table)])));
}
