import fc from "fast-check";
import { expect, test } from "vitest";
import { FairQueue, type Release } from "../../server/core/fair-queue.js";
import { seeded } from "../support/seeded.js";

const settle = () => new Promise(setImmediate);

test("users are served in rotation, and each user's work in order", async () => {
  const queue = new FairQueue({ capacity: 1, share: 1 });
  const order: string[] = [];
  await Promise.all(["a1", "a2", "a3", "a4", "b1", "b2", "c1"].map((job) => queue.run(job[0]!, () => order.push(job))));
  expect(order).toEqual(["a1", "a2", "b1", "c1", "a3", "b2", "a4"]);
});

test("small amounts do not overtake a large one", async () => {
  const queue = new FairQueue({ capacity: 10, share: 10 });
  const order: string[] = [];
  const release = await queue.acquire("a", { amount: 5 });
  const large = queue.run("b", () => order.push("large"), { amount: 99 });
  const small = queue.run("c", () => order.push("small"));
  await settle();
  release();
  await Promise.all([large, small]);
  expect(order).toEqual(["large", "small"]);
});

test("a wait ends when its signal aborts or its time is up, and failed work frees its place", async () => {
  const queue = new FairQueue({ capacity: 1, share: 1 });
  const release = await queue.acquire("a");
  const leave = new AbortController();
  const left = queue.acquire("b", { signal: leave.signal });
  leave.abort();
  await expect(left).rejects.toMatchObject({ code: "UNAVAILABLE" });
  await expect(queue.acquire("b", { timeoutMilliseconds: 1 })).rejects.toMatchObject({ code: "UNAVAILABLE" });
  release();
  await expect(queue.run("b", () => Promise.reject(new Error("failed")))).rejects.toThrow("failed");
  expect(await queue.run("c", () => "ran")).toBe("ran");
});

test("neither the capacity nor a share is ever exceeded, and everyone is admitted in the end", async () => {
  const step = fc.oneof(
    fc.record({ user: fc.constantFrom("a", "b", "c"), amount: fc.integer({ min: 1, max: 4 }) }),
    fc.nat(),
  );
  const property = fc.asyncProperty(fc.array(step, { maxLength: 30 }), async (steps) => {
    const queue = new FairQueue({ capacity: 6, share: 4 });
    const holders: { user: string; amount: number; release: Release }[] = [];
    let waiting = 0;
    const held = (user?: string) =>
      holders.reduce((sum, holder) => sum + ((user ?? holder.user) === holder.user ? holder.amount : 0), 0);
    for (let next = steps.shift(); next !== undefined || holders.length > 0; next = steps.shift()) {
      if (typeof next === "object") {
        const { user, amount } = next;
        waiting++;
        void queue.acquire(user, { amount }).then((release) => {
          waiting--;
          holders.push({ user, amount, release });
        });
      } else {
        const [holder] = holders.splice((next ?? 0) % holders.length, 1);
        holder?.release();
        holder?.release();
      }
      await settle();
      expect(held()).toBeLessThanOrEqual(6);
      expect(Math.max(held("a"), held("b"), held("c"))).toBeLessThanOrEqual(4);
    }
    expect(waiting).toBe(0);
  });
  await fc.assert(property, seeded(12, 100));
});
