import type { Check } from "../../access/grant.js";
import type { FieldsetDefinition } from "../../access/levels.js";
import { BUCKETS_READ, type TableDefinition, tablesOf } from "../../catalog/tables.js";
import type { Target } from "../../catalog/target.js";
import { companionPermissions, FIELDSETS_READ, recordsInTable } from "../request-kinds.js";
import { and, type Formula, implies, not, or } from "../solver/formula.js";
import { FIELDSET, TABLE } from "../variables.js";
import {
  coveredByFieldset,
  encodeAccessForFieldset,
  fieldsetsAreGranted,
  fieldsetsHiding,
  recordIsReadable,
} from "../visibility.js";
import type { Gain, GainSearch } from "./search.js";

/**
 * Finds the fields that become visible with no change to any statement, because a fieldset was removed or covers less.
 */
export function* fieldsetGains(search: GainSearch): Generator<Gain> {
  for (const fieldset of search.from.storage.fieldsets) {
    for (const field of fieldset.fields) {
      const gain = fieldGain(search, fieldset, field);
      if (gain) yield gain;
    }
  }
}

function fieldGain(search: GainSearch, fieldset: FieldsetDefinition, field: string): Gain | undefined {
  const { from, to, alone, possibleBuckets, existingBuckets, find } = search;
  const { target } = to.access;
  const hidingNow = fieldsetsHiding(to.storage.fieldsets, field);
  const newVersion = hidingNow.find(({ name }) => name === fieldset.name);
  if (newVersion && coverage(newVersion) === coverage(fieldset)) return undefined;
  const noLongerCovered = and([coveredByFieldset(fieldset), !newVersion || not(coveredByFieldset(newVersion))]);
  if (!find(noLongerCovered)) return undefined;

  const before = encodeAccessForFieldset(from.access, from.known, fieldset);
  const wasHidden = and([noLongerCovered, possibleBuckets, not(before.granted([FIELDSETS_READ]))]);
  const gain: Pick<Gain, "requestKind" | "revealedField"> = {
    requestKind: { permissions: [FIELDSETS_READ], requests: possibleBuckets, readsRecord: true },
    revealedField: { fieldset: fieldset.name, field },
  };

  // First look for a record whose field the new policies reveal on their own.
  const isReadable = inAnyTable(target, (table) => recordIsReadable(to.formulas, table));
  const isRevealed = fieldsetsAreGranted(to.access, to.known, hidingNow);
  const directModel = find(and([wasHidden, isReadable, isRevealed]), [existingBuckets]);
  if (directModel) return { ...gain, model: directModel, needs: [] };
  if (alone) return undefined;

  // When several policies reveal the field together, at least one of them allows part of the read or denied the
  // fieldset. The gain is reported only for such policies, so that unrelated groups do not appear to have changed.
  const isInvolved = inAnyTable(target, ({ readPermission }) => {
    const readPermissions = [BUCKETS_READ, readPermission];
    const contributes = or([to.formulas.allowed(readPermissions), before.denied([FIELDSETS_READ])]);
    return and([contributes, not(to.formulas.denied(readPermissions))]);
  });
  const notDeniedNow = hidingNow.map((other) => {
    const isDenied = encodeAccessForFieldset(to.access, to.known, other).denied([FIELDSETS_READ]);
    return implies(coveredByFieldset(other), not(isDenied));
  });
  const model = find(and([wasHidden, isInvolved, ...notDeniedNow]), [existingBuckets]);
  if (!model) return undefined;

  const readPermissions = [BUCKETS_READ, ...companionPermissions(BUCKETS_READ, model.get(TABLE.name), target)];
  const needs: Gain["needs"] = readPermissions.map((permission) => ({ permission, checks: [] }));
  const otherFieldsets = hidingNow.filter((other) => other !== newVersion).map(({ name }) => name);
  if (otherFieldsets.length > 0) {
    const check: Check = { attribute: FIELDSET.name, test: { kind: "in", values: otherFieldsets, negated: false } };
    needs.push({ permission: FIELDSETS_READ, checks: [check] });
  }
  return { ...gain, model, needs };
}

function coverage({ tables = [], buckets = [] }: FieldsetDefinition): string {
  return JSON.stringify([tables, buckets]);
}

/** True for a record in any table that has buckets, if that table's formula is true for it. */
function inAnyTable(target: Target | undefined, formulaFor: (table: TableDefinition) => Formula): Formula {
  return or(
    tablesOf(target).map(
      (table) => table.bucket !== undefined && and([recordsInTable(table, true), formulaFor(table)]),
    ),
  );
}
