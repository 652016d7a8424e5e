import { LRUCache } from "lru-cache";

/**
 * Creates a token-bucket rate limiter. Each key has its own bucket, which holds one second's worth of tokens. The
 * returned function takes a token for a key, and returns false if none was left.
 */
export function createRateLimiter(perSecond: number): (key: string) => boolean {
  const buckets = new LRUCache<string, { tokens: number; refilledAt: number }>({ max: 10_000 });
  return (key) => {
    const now = performance.now();
    const bucket = buckets.get(key) ?? { tokens: perSecond, refilledAt: now };
    bucket.tokens = Math.min(perSecond, bucket.tokens + ((now - bucket.refilledAt) * perSecond) / 1000);
    bucket.refilledAt = now;
    buckets.set(key, bucket);
    if (bucket.tokens < 1) return false;
    bucket.tokens -= 1;
    return true;
  };
}
