import { isObject } from "../core/storable.js";

export interface FoundField {
  name: string;
  value: unknown;
  /** The position of the name in the list of names. */
  rank: number;
}

/**
 * A list of field names to look for in records. A record has far fewer keys than the list has names, so the search goes
 * through the record's keys.
 */
export class SourceFields {
  readonly #ranks: ReadonlyMap<string, number>;
  /** The names of the objects that a dotted name may lie in: `log` for `log.level`. */
  readonly #parents = new Set<string>();

  constructor(names: readonly string[]) {
    this.#ranks = new Map(names.map((name, rank) => [name, rank]));
    for (const name of names) for (const { index } of name.matchAll(/\./g)) this.#parents.add(name.slice(0, index));
  }

  /** Returns the listed fields that the record has, nested or flat, in the order of the list. */
  find(record: Record<string, unknown>, keys: readonly string[] = Object.keys(record)): FoundField[] {
    const found: FoundField[] = [];
    this.#collect(record, keys, "", found);
    return found.length > 1 ? found.sort((a, b) => a.rank - b.rank) : found;
  }

  #collect(object: Record<string, unknown>, keys: readonly string[], prefix: string, found: FoundField[]): void {
    for (const key of keys) {
      const name = prefix === "" ? key : prefix + key;
      const rank = this.#ranks.get(name);
      if (rank !== undefined) found.push({ name, value: object[key], rank });
      if (!this.#parents.has(name)) continue;
      const inner = object[key];
      if (isObject(inner)) this.#collect(inner, Object.keys(inner), `${name}.`, found);
    }
  }
}
