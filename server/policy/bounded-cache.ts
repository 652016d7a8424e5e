/** A cache of the last `size` values that were made. */
export function createBoundedCache<T extends object>(size: number): (key: string, make: () => T) => T {
  const known = new Map<string, T>();
  return (key, make) => {
    const found = known.get(key);
    if (found) return found;
    const made = make();
    known.set(key, made);
    for (const oldest of known.keys()) {
      if (known.size <= size) break;
      known.delete(oldest);
    }
    return made;
  };
}
