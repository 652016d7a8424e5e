import { LRUCache } from "lru-cache";

/** A token bucket for each key, which holds one second's worth. The function says whether there was a token left. */
export function rateLimiter(perSecond: number): (key: string) => boolean {
  const buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 10_000 });
  return (key) => {
    const now = performance.now();
    const bucket = buckets.get(key) ?? { tokens: perSecond, at: now };
    bucket.tokens = Math.min(perSecond, bucket.tokens + ((now - bucket.at) * perSecond) / 1000);
    bucket.at = now;
    buckets.set(key, bucket);
    if (bucket.tokens < 1) return false;
    bucket.tokens -= 1;
    return true;
  };
}
