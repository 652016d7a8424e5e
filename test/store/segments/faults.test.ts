/** Stops or overtakes a seal, a merge or a rewrite at each of its steps. A lock that the test holds keeps the step open. */
import { PassThrough } from "node:stream";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { writeBackup } from "../../../server/store/backup/backup.js";
import { openBackup } from "../../../server/store/backup/reader.js";
import { restoreBackup } from "../../../server/store/backup/restore.js";
import type { RecordStore } from "../../../server/store/record-store.js";
import { lockSegments } from "../../../server/store/segments/locks.js";
import { createDatabase, runSql } from "../../support/database.js";
import { until } from "../../support/process.js";
import { filesUnder, numbered, numbersIn, range, useSegmentRig } from "./rig.js";

const rig = useSegmentRig();

/** The trigger for each step. It waits while the test holds the advisory lock whose key is the step's index. */
const STEP_TRIGGERS = {
  "the rows are deleted": "TRIGGER step AFTER DELETE ON records FOR EACH ROW",
  "the old segments are deleted": "TRIGGER step_delete AFTER DELETE ON segments",
  "the catalogue has the new segment": "TRIGGER step_insert AFTER INSERT ON segments",
  "a chunk is stored": "TRIGGER step AFTER INSERT ON segment_chunks",
  "the commit has begun": "CONSTRAINT TRIGGER step_commit AFTER INSERT ON segments INITIALLY DEFERRED FOR EACH ROW",
};
type Step = keyof typeof STEP_TRIGGERS | "the bucket is about to be locked";

beforeAll(async () => {
  await rig.sql(`CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_advisory_xact_lock_shared(TG_ARGV[0]::bigint); RETURN NULL; END'`);
  for (const [key, trigger] of Object.values(STEP_TRIGGERS).entries())
    await rig.sql(`CREATE ${trigger} EXECUTE FUNCTION pause(${key})`);
});

async function holdAt(step: Step, bucket: number) {
  const client = new pg.Client({ connectionString: rig.url });
  await client.connect();
  onTestFinished(() => client.end());
  await client.query("BEGIN");
  if (step === "the bucket is about to be locked") await lockSegments(client, [bucket]);
  else await client.query("SELECT pg_advisory_xact_lock($1)", [Object.keys(STEP_TRIGGERS).indexOf(step)]);
  const waiting = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
  return {
    client,
    /** Returns the process id of a connection that waits, once there are this many. */
    reached: (waiters = 1) => until(step, async () => (await rig.sql(waiting))[waiters - 1]?.[0]),
    release: () => client.query("COMMIT"),
  };
}

function deleteBelow(store: RecordStore, bucket: number, below: number) {
  return rig.db.transaction("scan", (tx) => store.delete(tx, rig.select(bucket, below)));
}

/** Returns a bucket with the records 0 to 5 in two segments, and 6 to 8 as rows. */
async function mixedBucket(store: RecordStore) {
  const bucket = await rig.newBucket();
  for (const from of [0, 3]) {
    await rig.write(bucket, numbered(3, from));
    await store.sealBucket(bucket);
  }
  await rig.write(bucket, numbered(3, 6));
  return bucket;
}

const OPERATIONS = {
  seal: (store: RecordStore, bucket: number) => store.sealBucket(bucket),
  merge: (store: RecordStore, bucket: number) => store.mergeSegments(bucket),
  rewrite: (store: RecordStore, bucket: number) => deleteBelow(store, bucket, 4),
};

test.each(["seal", "merge", "rewrite"] as const)("a %s that is killed at any step changes nothing", async (name) => {
  const cacheDir = rig.newFolder();
  const store = rig.openStore({ cacheDir });
  const bucket = await mixedBucket(store);
  const state = async () => ({ records: await rig.stored(bucket), segments: await rig.segments(bucket) });
  const before = await state();
  const steps: Step[] = [
    "the bucket is about to be locked",
    name === "seal" ? "the rows are deleted" : "the old segments are deleted",
    "the catalogue has the new segment",
    "a chunk is stored",
    "the commit has begun",
  ];
  for (const step of steps) {
    const hold = await holdAt(step, bucket);
    const outcome = OPERATIONS[name](store, bucket).then(
      () => "finished",
      () => "failed",
    );
    const processId = await hold.reached();
    expect(await state(), `while ${step}`).toEqual(before);
    await rig.sql("SELECT pg_terminate_backend($1, 60000)", [processId]);
    expect(await outcome, step).toBe("failed");
    await hold.release();
    expect(await state(), `after ${step}`).toEqual(before);
  }
  await OPERATIONS[name](store, bucket);
  expect(await rig.segments(bucket)).not.toEqual(before.segments);
  expect(numbersIn(await rig.stored(bucket))).toEqual(range(name === "rewrite" ? 4 : 0, 9));
  await rig.db.prisma.$transaction((tx) => store.truncateBucket(tx, bucket));
  await store.evictRemovedSegments();
  expect(filesUnder(cacheDir)).toEqual([]);
});

describe.each([
  ["seal", 7],
  ["merge", 4],
] as const)("a %s", (name, below) => {
  test("whose file is built does not bring back the records that are deleted meanwhile", async () => {
    const [store, other] = [rig.openStore(), rig.openStore()];
    const bucket = await mixedBucket(store);
    const hold = await holdAt("the bucket is about to be locked", bucket);
    const running = OPERATIONS[name](store, bucket);
    await hold.reached();
    expect(await other.delete(hold.client as pg.PoolClient, rig.select(bucket, below))).toBe(below);
    await hold.release();
    await running;
    expect(numbersIn(await rig.stored(bucket))).toEqual(range(below, 9));
  });

  test("that is committing does not hide records from a delete or a truncation", async () => {
    const [store, other] = [rig.openStore(), rig.openStore()];
    const removals = [
      { remove: (bucket: number) => deleteBelow(other, bucket, below), left: range(below, 9) },
      { remove: (bucket: number) => rig.db.prisma.$transaction((tx) => other.truncateBucket(tx, bucket)), left: [] },
    ];
    for (const { remove, left } of removals) {
      const bucket = await mixedBucket(store);
      const hold = await holdAt("the commit has begun", bucket);
      const running = OPERATIONS[name](store, bucket);
      await hold.reached();
      const removing = remove(bucket);
      await hold.reached(2);
      await hold.release();
      await Promise.all([running, removing]);
      expect(numbersIn(await rig.stored(bucket))).toEqual(left);
    }
  });
});

test("a late record that arrives within the range of a running seal is kept", async () => {
  const bucket = await rig.newBucket();
  await rig.write(bucket, numbered(2), (index) => 1000 + 1000 * index);
  const hold = await holdAt("the bucket is about to be locked", bucket);
  const sealing = rig.openStore().sealBucket(bucket);
  await hold.reached();
  await rig.write(bucket, numbered(1, 2), () => 1500);
  await hold.release();
  await sealing;
  expect(await rig.rowCount(bucket)).toBe(1);
  expect(numbersIn(await rig.stored(bucket))).toEqual([0, 1, 2]);
});

test("a seal stops when its client leaves", async () => {
  const bucket = await rig.newBucket();
  await rig.write(bucket, numbered(2));
  const hold = await holdAt("a chunk is stored", bucket);
  const client = new AbortController();
  const sealing = rig.openStore().sealBucket(bucket, client.signal);
  await hold.reached();
  client.abort();
  await expect(sealing).rejects.toThrow("cancelled");
  await hold.release();
  expect([await rig.rowCount(bucket), await rig.segments(bucket)]).toEqual([2, []]);
});

test("a backup that a merge overtakes holds each record once", async () => {
  const store = rig.openStore();
  const bucket = await mixedBucket(store);
  const target = await createDatabase();
  onTestFinished(target.drop);
  // The backup takes its snapshot, and then waits for this lock before it has copied any record.
  const blocker = await holdAt("the rows are deleted", bucket);
  await blocker.client.query("LOCK boundaries");
  const file = new PassThrough({ highWaterMark: 2 ** 24 });
  const backup = writeBackup(rig.url, file);
  await until(
    "the backup waits",
    async () => (await rig.sql("SELECT FROM pg_locks WHERE relation = 'boundaries'::regclass AND NOT granted")).length,
  );
  await store.mergeSegments(bucket);
  await blocker.release();
  const [written] = await Promise.all([backup, store.sealBucket(bucket)]);
  const restored = await restoreBackup(target.url, await openBackup(file));
  expect(restored.records).toBe(written.records);
  const [counts] = await runSql(
    target.url,
    `SELECT (SELECT count(*) FROM records_${bucket})::int AS rows, array_agg(record_count) AS sealed,
       bool_and(checksum = encode(sha256(data), 'hex')) AS intact
     FROM segments LEFT JOIN segment_chunks ON segment_id = id WHERE bucket_id = ${bucket}`,
  );
  expect(counts).toEqual({ rows: 3, sealed: [3, 3], intact: true });
});

test("two servers that write, seal, merge and delete at once lose and double nothing", async () => {
  const stores = [rig.openStore({ maxRecordsPerSegment: 25 }), rig.openStore({ maxRecordsPerSegment: 40 })];
  const bucket = await rig.newBucket();
  let written = 0;
  let deletedBelow = 0;
  let running = true;
  const sealers = stores.map(async (store) => {
    while (running) await store.sealBucket(bucket).then(() => store.mergeSegments(bucket));
  });
  const reader = (async () => {
    while (running) {
      const [deletedBefore, writtenBefore] = [deletedBelow, written];
      const numbers = numbersIn(await rig.stored(bucket));
      const first = numbers[0] ?? 0;
      expect(numbers).toEqual(range(first, first + numbers.length));
      expect(first).toBeGreaterThanOrEqual(deletedBefore);
      expect(first).toBeLessThanOrEqual(deletedBelow + 3);
      expect(first + numbers.length).toBeGreaterThanOrEqual(writtenBefore);
    }
  })();
  const writer = (async () => {
    try {
      for (const round of range(0, 12)) {
        await rig.write(bucket, numbered(10, written));
        written += 10;
        if (round % 3 === 0) await until("a seal commits", async () => (await rig.rowCount(bucket)) === 0);
        expect(await deleteBelow(stores[round % 2]!, bucket, deletedBelow + 3)).toBe(3);
        deletedBelow += 3;
      }
    } finally {
      running = false;
    }
  })();
  await Promise.all([...sealers, reader, writer]);
  expect(numbersIn(await rig.stored(bucket))).toEqual(range(36, 120));
});
