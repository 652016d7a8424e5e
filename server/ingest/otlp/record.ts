import type { Limits } from "../../core/limits.js";
import { type Field, fieldsOf, merge } from "./attributes.js";
import type { Group, Item, Resource } from "./signal.js";

export interface OtlpRecord {
  fields: Record<string, unknown>;
  /** The same array for all the records of one resource. */
  resource: readonly Field[];
}

/** A name goes to Pail's own field first, then to the resource's attribute, the scope's, and the item's. */
export function recordBuilder(
  limits: Limits,
  onOverwritten: (name: string) => void,
): (group: Group, item: Item) => OtlpRecord {
  const arrival: Field[] = [["timestamp", new Date().toISOString()]];
  const flattened = new Map<Resource | null, Field[]>();
  function shared(owner: Resource | null): Field[] {
    const fields = flattened.get(owner) ?? fieldsOf(owner?.attributes ?? [], limits);
    flattened.set(owner, fields);
    return fields;
  }
  return (group, item) => {
    const { scope, common = [], defaults = [] } = group;
    const own = group.fieldsOf(item, limits);
    own.push(["otel.scope.name", scope?.name || undefined], ["otel.scope.version", scope?.version || undefined]);
    const timed = own.some(([name, value]) => name === "timestamp" && value !== undefined);
    const resource = shared(group.resource);
    const layers = [timed ? [] : arrival, own, common, resource, shared(scope), fieldsOf(item.attributes, limits)];
    const fields = merge(layers, onOverwritten);
    for (const [name, value] of defaults) fields[name] ??= value;
    return { fields, resource };
  };
}
