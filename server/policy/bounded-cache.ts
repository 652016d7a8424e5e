/**
 * Creates a cache of at most `maxSize` values, which evicts the oldest one first. The cache is a function that returns
 * the value for a key, and calls `create` if it has none.
 */
export function createBoundedCache<T extends object>(maxSize: number): (key: string, create: () => T) => T {
  const values = new Map<string, T>();
  return (key, create) => {
    const cached = values.get(key);
    if (cached) return cached;
    const created = create();
    values.set(key, created);
    // A Map iterates in the order of insertion, so the oldest keys come first.
    for (const oldestKey of values.keys()) {
      if (values.size <= maxSize) break;
      values.delete(oldestKey);
    }
    return created;
  };
}
