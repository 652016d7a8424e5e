import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DAY_MICROS } from "../../../server/core/time.js";
import { SegmentRemovedError } from "../../../server/store/segments/catalog.js";
import { sqlString } from "../../../server/store/segments/engine.js";
import { chooseMerge } from "../../../server/store/segments/merge.js";
import { WritePacer } from "../../../server/store/segments/write-pacer.js";
import { runStatement } from "../../../server/store/sql/statement.js";
import { until } from "../../support/process.js";
import { filesUnder, numbered, numbersIn, range, useSegmentRig } from "./rig.js";

const rig = useSegmentRig();
const access = { user: "ann", run: rig.run };

async function sealedBucket(records: number, maxRecordsPerSegment?: number) {
  const bucket = await rig.newBucket();
  await rig.write(bucket, numbered(records));
  await rig.openStore({ maxRecordsPerSegment }).sealBucket(bucket);
  return bucket;
}

/** Writes rows whose ids say that they arrived some time ago. */
function writeArrivedAgo(bucket: number, seconds: number, from: number, count: number) {
  const arrival = ((Date.now() - seconds * 1000) * 1000).toString(16).padStart(16, "0");
  return rig.sql(
    `INSERT INTO records (bucket_id, "timestamp", id, fields)
     SELECT $1, now(), ($2 || lpad(to_hex(n), 16, '0'))::uuid, jsonb_build_object('n', n) FROM generate_series($3::int, $4::int) AS n`,
    [bucket, arrival, from, from + count - 1],
  );
}

const counts = async (bucket: number) => (await rig.segments(bucket)).map(({ recordCount }) => recordCount);

describe("the background sealer", () => {
  test("seals by the number of rows and their arrival, and leaves the newest for tails", async () => {
    const store = rig.openStore();
    const [slow, recent, busy] = [await rig.newBucket(), await rig.newBucket(), await rig.newBucket()];
    await writeArrivedAgo(slow, 700, 0, 3);
    await writeArrivedAgo(slow, -60, 3, 2);
    await writeArrivedAgo(recent, 70, 0, 100);
    await writeArrivedAgo(busy, 70, 0, 10_000);
    expect(await store.sealDueRows()).toBe(true);
    expect([await counts(slow), await counts(recent), await counts(busy)]).toEqual([[3], [], [10_000]]);
    expect(numbersIn(await rig.stored(slow))).toEqual(range(0, 5));
    expect(await store.sealDueRows()).toBe(false);
  });

  test("while it is behind, a busy writer waits for it, and a quiet one does not", async () => {
    const store = rig.openStore({ maxRecordsPerSegment: 10 });
    const bucket = await rig.newBucket();
    await writeArrivedAgo(bucket, 700, 0, 45);
    const order: string[] = [];
    async function write(user: string, count: number) {
      const batch = store.forUser(user, rig.db).newBatch("logs");
      for (let n = 0; n < count; n++) batch.add({ bucketId: bucket, timestamp: Date.now() * 1000, json: '{"n":1}' });
      await batch.write();
      order.push(user);
    }
    await store.sealDueRows();
    await write("busy", 100);
    const waiting = write("busy", 1);
    for (const _ of [1, 2, 3]) await write("quiet", 1);
    expect(order).toEqual(["busy", "quiet", "quiet", "quiet"]);
    await store.sealDueRows();
    await waiting;
    expect(await rig.rowCount(bucket)).toBe(104);
    await rig.db.prisma.$transaction((tx) => store.truncateBucket(tx, bucket));
  });

  test("a write goes ahead if it has waited too long for a sealer that is stuck", async () => {
    const timeout = new AbortController();
    const spy = vi.spyOn(AbortSignal, "timeout").mockReturnValue(timeout.signal);
    onTestFinished(() => spy.mockRestore());
    const pacer = new WritePacer();
    pacer.reportSegment(100, true);
    await pacer.admit("ann", 100);
    const waiting = pacer.admit("ann", 1).then(() => "admitted");
    expect(await Promise.race([waiting, setImmediate("waiting")])).toBe("waiting");
    timeout.abort();
    expect(await waiting).toBe("admitted");
  });

  test("a row that is too large to seal does not keep its bucket due", async () => {
    const store = rig.openStore();
    const bucket = await rig.newBucket();
    await writeArrivedAgo(bucket, 700, 0, 2);
    await rig.sql(
      `UPDATE records_${bucket} SET fields = jsonb_build_object('x', repeat('x', 5000000)) WHERE fields = '{"n": 1}'`,
    );
    await store.sealDueRows();
    await writeArrivedAgo(bucket, 30, 2, 1);
    await store.sealDueRows();
    expect([await counts(bucket), await rig.rowCount(bucket)]).toEqual([[1], 2]);
  });

  test("merges the small segments of a slow bucket, on two servers at once", async () => {
    const stores = [rig.openStore(), rig.openStore()];
    const bucket = await rig.newBucket();
    for (const n of range(0, 4)) {
      await writeArrivedAgo(bucket, 700, n, 1);
      await Promise.all(stores.map((store) => store.sealDueRows()));
    }
    await stores[0]!.sealDueRows();
    expect(await counts(bucket)).toEqual([4]);
    expect(numbersIn(await rig.stored(bucket))).toEqual(range(0, 4));
  });

  test("a damaged segment is reported once, and the others are still merged", async () => {
    const bucket = await sealedBucket(5, 1);
    const [{ id }] = (await rig.segments(bucket)) as [any];
    await rig.sql("DELETE FROM segment_chunks WHERE segment_id = $1", [id]);
    const store = rig.openStore();
    await expect(store.sealDueRows()).rejects.toThrow(id);
    await store.sealDueRows();
    expect((await counts(bucket)).sort()).toEqual([1, 4]);
  });

  test("merging rewrites a record only a few times, and keeps few segments", () => {
    let segments: { id: string; recordCount: number; weight: number }[] = [];
    let rewritten = 0;
    for (const index of range(0, 2000)) {
      segments.push({ id: String(index), recordCount: 500, weight: 1 });
      const small = segments.filter(({ recordCount }) => recordCount < 125_000);
      const merged = chooseMerge(small, 250_000, "balanced");
      if (merged.length === 0) continue;
      const recordCount = merged.reduce((sum, segment) => sum + segment.recordCount, 0);
      segments = [...segments.filter((each) => !merged.includes(each)), { id: `m${index}`, recordCount, weight: 1 }];
      rewritten += recordCount;
      expect(segments.length).toBeLessThan(25);
    }
    expect(rewritten / (2000 * 500)).toBeLessThan(8);
  });
});

test("sealing gives the rows' disk back", async () => {
  const store = rig.openStore();
  const bucket = await rig.newBucket();
  await rig.write(bucket, numbered(10_000));
  const size = () => store.sizeInBytes(rig.select(bucket).scope);
  const before = await size();
  // A transaction of another test file can keep the old rows visible for a while.
  await until("the bucket has shrunk", () => store.sealBucket(bucket).then(async () => (await size()) < before / 10));
  expect(await size()).toBeGreaterThan((await rig.segments(bucket))[0]!.byteSize);
});

test("a delete drops, rewrites or keeps each segment, and leaves no trace in the catalogue", async () => {
  const store = rig.openStore({ maxRecordsPerSegment: 10, maxColumnFields: 2 });
  const bucket = await rig.newBucket();
  await rig.write(
    bucket,
    numbered(30).map((record) => (record.n === 12 ? { ...record, secretName: 1 } : record)),
  );
  await store.sealBucket(bucket);
  await rig.write(bucket, numbered(1, 3));
  const before = await rig.segments(bucket);
  expect(JSON.stringify(before)).toMatch(/line 12.*secretName|secretName.*line 12/);
  expect(await rig.db.transaction("scan", (tx) => store.delete(tx, rig.select(bucket, 15)))).toBe(16);
  expect(numbersIn(await rig.stored(bucket))).toEqual(range(15, 30));
  const after = await rig.segments(bucket);
  expect(after.map(({ id }) => before.some((segment) => segment.id === id)).sort()).toEqual([false, true]);
  expect(JSON.stringify(after)).not.toMatch(/line 12|secretName/);
});

test.each(["truncateBucket", "dropBucket"] as const)("%s removes the segments and their chunks", async (method) => {
  const bucket = await sealedBucket(3);
  const [segment] = await rig.segments(bucket);
  await rig.db.prisma.$transaction((tx) => rig.openStore()[method](tx, bucket));
  expect(await rig.segments(bucket)).toEqual([]);
  expect(await rig.sql("SELECT 1 FROM segment_chunks WHERE segment_id = $1", [segment!.id])).toEqual([]);
  await rig.sql("DELETE FROM buckets WHERE id = $1", [bucket]);
});

test("retention drops expired segments, and rewrites one that has partly expired", async () => {
  const store = rig.openStore({ maxRecordsPerSegment: 4 });
  const bucket = await rig.newBucket();
  await rig.write(bucket, numbered(12), (index) => Date.now() * 1000 - (11.5 - index) * DAY_MICROS);
  await store.sealBucket(bucket);
  expect(await store.removeExpired()).toBe(0);
  await rig.sql("UPDATE buckets SET retention_days = 6 WHERE id = $1", [bucket]);
  expect(await store.removeExpired()).toBe(6);
  expect(await counts(bucket)).toEqual([2, 4]);
  expect(numbersIn(await rig.stored(bucket))).toEqual(range(6, 12));
});

describe("the cache", () => {
  test("serves a removed segment to an older snapshot only, and then forgets it", async () => {
    const bucket = await sealedBucket(3);
    const cacheDir = rig.newFolder();
    const storage = rig.openStorage({ cacheDir });
    await rig.db.transaction("scan", async (tx) => {
      await tx.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ");
      const run = (statement: any) => runStatement(tx, statement);
      const segments = await storage.catalog.list(run, { bucketIds: [bucket] });
      await rig.db.prisma.$transaction((change) => rig.openStore().truncateBucket(change, bucket));
      await expect(storage.cache.withFiles(segments, access, async () => {})).rejects.toThrow(SegmentRemovedError);
      await storage.cache.withFiles(segments, { ...access, run }, async (paths) => {
        await storage.evictRemoved(rig.run);
        expect(filesUnder(cacheDir)).toEqual(paths);
      });
    });
    await storage.evictRemoved(rig.run);
    expect([filesUnder(cacheDir), storage.catalog.cachedIds()]).toEqual([[], []]);
  });

  test("is private and bounded, and goes when it is closed", async () => {
    const segments = await rig.segments(await sealedBucket(6, 1));
    const cacheDir = rig.newFolder();
    const storage = rig.openStorage({ cacheDir, cacheBytes: 4.5 * segments[0]!.byteSize });
    const groups = storage.cache.groupsThatFit(segments);
    expect(groups.map((group) => group.length)).toEqual([2, 2, 2]);
    for (const group of groups) await storage.cache.withFiles(group, access, async () => {});
    const files = filesUnder(cacheDir);
    expect(files).toHaveLength(4);
    expect([files[0]!, dirname(files[0]!)].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);
    await storage.close();
    expect(readdirSync(cacheDir)).toEqual([]);
  });

  test("fetches a file again if it was changed or removed, also during a read", async () => {
    const segments = await rig.segments(await sealedBucket(3));
    const { cache } = rig.openStorage();
    const read = () =>
      cache.withFiles(segments, access, async ([path]) => ({ path: path!, bytes: readFileSync(path!) }));
    const { bytes } = await read();
    const damage = [
      (path: string) => writeFileSync(path, Buffer.alloc(bytes.length)),
      (path: string) => rmSync(dirname(path), { recursive: true }),
    ];
    for (const harm of damage) {
      harm((await read()).path);
      expect((await read()).bytes).toEqual(bytes);
    }
    let attempts = 0;
    const readWhileDamaged = cache.withFiles(segments, access, async ([path]) => {
      if (attempts++ === 0) writeFileSync(path!, "damaged");
      return readFileSync(path!);
    });
    expect(await readWhileDamaged).toEqual(bytes);
    expect(cache.events).toEqual({ fetched: 4, damaged: 2 });
  });

  test.each([
    "UPDATE segment_chunks SET data = set_byte(data, 20, 255 - get_byte(data, 20)) WHERE segment_id = $1",
    "UPDATE segment_chunks SET data = substring(data FOR 20) WHERE segment_id = $1",
  ])("names the segment after %s", async (damage) => {
    const segments = await rig.segments(await sealedBucket(3));
    const { id } = segments[0]!;
    await rig.sql(damage, [id]);
    const cacheDir = rig.newFolder();
    await expect(rig.openStorage({ cacheDir }).cache.withFiles(segments, access, async () => {})).rejects.toMatchObject(
      {
        message: expect.stringContaining(`The segment ${id} is damaged`),
        details: { segment: id },
      },
    );
    expect(filesUnder(cacheDir)).toEqual([]);
  });

  test("removes the folder of a killed process, and no other", async () => {
    const cacheDir = rig.newFolder();
    for (const name of ["pail-segments-killed", "pail-segments-alive", "other"]) mkdirSync(join(cacheDir, name));
    for (const name of ["pail-segments-killed", "other"]) utimesSync(join(cacheDir, name), 0, 0);
    await rig.openStorage({ cacheDir }).evictRemoved(rig.run);
    expect(readdirSync(cacheDir).sort()).toEqual(["other", "pail-segments-alive"]);
  });
});

describe("the engine", () => {
  test("opens no file outside its folder, and its settings are locked", async () => {
    const { engine } = rig.openStorage();
    const outside = join(rig.newFolder(), "outside.txt");
    writeFileSync(outside, "text");
    const run = (sql: string) => engine.run(access, (connection) => connection.run(sql));
    await expect(run(`FROM read_text(${sqlString(outside)})`)).rejects.toThrow("Permission Error");
    await expect(run("SET enable_external_access = true")).rejects.toThrow("locked");
  });

  test("lets another user past one user's long scans, and stops them when their client leaves", async () => {
    const { engine } = rig.openStorage();
    const client = new AbortController();
    const scans = range(0, 4).map(() =>
      engine
        .run({ user: "ann", signal: client.signal }, (connection) =>
          connection.run("SELECT sum(hash(n)) FROM range(10000000000000) AS numbers (n)"),
        )
        .catch((error) => error.message),
    );
    const answer = await engine.run({ user: "bob" }, (connection) => connection.runAndReadAll("SELECT 1"));
    expect(answer.getRows()).toEqual([[1]]);
    client.abort();
    expect(await Promise.all(scans)).toEqual(Array(4).fill("The request was cancelled."));
  });
});
