import fc from "fast-check";
import { expect, test } from "vitest";
import { upload } from "../../../server/cli/import/batches.js";
import type { SendBatch } from "../../../server/cli/import/send.js";
import { seeded } from "../../support/seeded.js";

/** The contract of `ingest`, in memory, so that thousands of histories take a moment. import.test.ts has the real one. */
function store(largest = Number.POSITIVE_INFINITY) {
  const keys = new Map<string, string>();
  const stored: string[] = [];
  const send: SendBatch = async (key, records) => {
    if (records.length > largest) return { kind: "too large", message: "Too large." };
    const refused = records.flatMap(({ line, text }, index) =>
      text.startsWith("expired") ? [[index, { line, text, problem: "Expired." }] as const] : [],
    );
    if (refused.length > 0) return { kind: "refused", problems: new Map(refused) };
    const digest = records.map((record) => record.json).join();
    if (keys.has(key)) return { kind: keys.get(key) === digest ? "repeated" : "conflict" };
    keys.set(key, digest);
    stored.push(...records.map((record) => record.json));
    return { kind: "stored" };
  };
  return { stored, send };
}

async function run(lines: string[], send: SendBatch, { skipping = true, keepEarlier = false } = {}) {
  async function* items() {
    for (let at = 0; at < lines.length; at += 700) {
      yield lines.slice(at, at + 700).map((text, index) => ({
        line: at + index + 1,
        text,
        ...(text.startsWith("broken") ? { problem: "Broken." } : { json: text }),
      }));
    }
  }
  const skipped: string[] = [];
  const tally = { stored: 0, repeated: 0, kept: 0 };
  const skip = skipping ? ({ text }: { text: string }) => void skipped.push(text) : undefined;
  await upload(items(), { keyPrefix: "file", send, keepEarlier, tally, skip });
  return { ...tally, skipped };
}

const numbered = (kinds: string[]) => kinds.map((kind, index) => `${kind} ${index}`);
const good = (count: number) => numbered(Array(count).fill("good"));

test("whatever failed before, and however the file grew, a last run leaves each good line stored once", async () => {
  const length = fc.oneof({ weight: 8, arbitrary: fc.nat(12) }, fc.nat(300), fc.constant(4096));
  const stretch = fc.tuple(fc.constantFrom("good", "good", "broken", "expired"), length);
  const file = fc
    .array(stretch, { maxLength: 5 })
    .map((all) => numbered(all.flatMap(([kind, n]) => Array(n).fill(kind))));
  const earlier = fc.record({ share: fc.nat(100), failsAt: fc.nat(12), skipping: fc.boolean() });
  const largest = fc.constantFrom(100, 50_000);
  const property = fc.asyncProperty(file, fc.array(earlier, { maxLength: 4 }), largest, async (lines, runs, most) => {
    const { stored, send } = store(most);
    for (const { share, failsAt, skipping } of runs.toSorted((a, b) => a.share - b.share)) {
      let requests = 0;
      const losesAnswer: SendBatch = async (key, records) => {
        const outcome = await send(key, records);
        if (requests++ === failsAt) throw new Error("Lost.");
        return outcome;
      };
      await run(lines.slice(0, Math.ceil((lines.length * share) / 100)), losesAnswer, { skipping }).catch((error) =>
        expect(["Lost.", "Broken.", "Expired."]).toContain(error.message),
      );
    }
    const last = await run(lines, send);
    expect(stored.join()).toBe(lines.filter((line) => line.startsWith("good")).join());
    expect(last.skipped.join()).toBe(lines.filter((line) => !line.startsWith("good")).join());
    expect(last.stored + last.repeated).toBe(stored.length);
  });
  await fc.assert(property, seeded(1, 150));
});

test("a change to stored lines stops the import, until --keep-earlier passes over them", async () => {
  const { stored, send } = store();
  await run(good(4096), send);
  const edited = good(5000).with(9, "edited");
  await expect(run(edited, send)).rejects.toThrow(/lines 1 to 4096.*--keep-earlier.*--import-id/);
  await expect(run(edited, send)).rejects.toThrow("any new records among those lines are not imported");
  expect(stored).toHaveLength(4096);
  expect(await run(edited, send, { keepEarlier: true })).toMatchObject({ kept: 4096, stored: 904 });
  expect(stored).toEqual(good(5000));
});

test("records that have expired since the last run double nothing", async () => {
  for (const expired of [1, 10, 64, 70]) {
    const { stored, send } = store();
    await run(good(100).with(0, "broken"), send);
    const later = good(100).map((line, index) => (index === 0 ? "broken" : index <= expired ? "expired" : line));
    await expect(run(later, send)).rejects.toThrow(/expired/);
    await run(later, send, { keepEarlier: true });
    expect(stored).toEqual(good(100).slice(1));
  }
});
