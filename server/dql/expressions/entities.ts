import type { Execution } from "../execution.js";
import { fromJson, type RecordValue, sizeOf } from "../values/value.js";

/** The entities that a query has asked for. Expressions cannot wait, so they note the ids that are not loaded yet. */
export class EntityCache {
  readonly #views = new Map<string, { loaded: Map<string, RecordValue | null>; missing: Set<string> }>();

  constructor(readonly execution: Execution) {}

  /** Returns null for an entity that does not exist, is hidden, or is not loaded yet. */
  get(view: string, id: string): RecordValue | null {
    let entities = this.#views.get(view);
    if (!entities) {
      entities = { loaded: new Map(), missing: new Set() };
      this.#views.set(view, entities);
    }
    const entity = entities.loaded.get(id);
    if (entity === undefined && !entities.missing.has(id)) {
      this.execution.reserve(sizeOf(id) + 64);
      entities.missing.add(id);
    }
    return entity ?? null;
  }

  /** Loads the entities that were asked for in vain, and returns whether there were any. */
  async loadMissing(): Promise<boolean> {
    let hasLoaded = false;
    for (const [view, { loaded, missing }] of this.#views) {
      if (missing.size === 0) continue;
      const ids = [...missing];
      missing.clear();
      const found = await this.execution.source.entities(view, ids, this.execution);
      for (const id of ids) {
        const entity = fromJson(found.get(id)?.fields) as RecordValue | null;
        this.execution.reserve(sizeOf(entity));
        loaded.set(id, entity);
      }
      hasLoaded = true;
    }
    return hasLoaded;
  }
}
