import type { Limits } from "../../core/limits.js";
import { repairRecord } from "../repair-text.js";
import { type Field, flattenAttributes, mergeFields } from "./attributes.js";
import type { ItemGroup, Resource, SignalItem } from "./signal.js";

export interface OtlpRecord {
  fields: Record<string, unknown>;
  /** The resource's fields. All the records of one resource share the same array. */
  resource: readonly Field[];
  /** True if a NUL or a lone surrogate was replaced. */
  repaired: boolean;
}

/** This keeps an attribute from taking the name `timestamp`. A null time is stored as the time of arrival. */
const NO_TIMESTAMP: readonly Field[] = [["timestamp", null]];

/**
 * Returns a function that builds the record for each item of one request.
 *
 * If several sources have a field of the same name, Pail's own field wins, then the resource's attribute, then the
 * scope's, and then the item's. `onOverwritten` is called with the name whenever two sources give different values.
 */
export function createRecordBuilder(
  limits: Limits,
  onOverwritten: (name: string) => void,
): (group: ItemGroup, item: SignalItem) => OtlpRecord {
  const fieldsByOwner = new Map<Resource | null, Field[]>();
  const repairedOwners = new Set<Resource | null>();
  function sharedFields(owner: Resource | null): Field[] {
    const known = fieldsByOwner.get(owner);
    if (known) return known;
    const fields = flattenAttributes(owner?.attributes ?? [], limits);
    // The resource's fields also become entities, so they are repaired here and not only in each record.
    if (repairRecord(fields)) repairedOwners.add(owner);
    fieldsByOwner.set(owner, fields);
    return fields;
  }
  return (group, item) => {
    const { scope, common = [], defaults = [] } = group;
    const derivedFields = group.itemFields(item, limits);
    derivedFields.push(
      ["otel.scope.name", scope?.name || undefined],
      ["otel.scope.version", scope?.version || undefined],
    );
    const hasTimestamp = derivedFields.some(([name, value]) => name === "timestamp" && value !== undefined);
    const resource = sharedFields(group.resource);
    const layers = [
      hasTimestamp ? [] : NO_TIMESTAMP,
      derivedFields,
      common,
      resource,
      sharedFields(scope),
      flattenAttributes(item.attributes, limits),
    ];
    const fields = mergeFields(layers, onOverwritten);
    for (const [name, value] of defaults) fields[name] ??= value;
    const repaired = repairRecord(fields) || repairedOwners.has(group.resource) || repairedOwners.has(scope);
    return { fields, resource, repaired };
  };
}
