import assert from "node:assert/strict";
import { bucketName } from "../stage/data.mjs";
import { figure, inTurns, median, printTable, timed } from "../stage/measure.mjs";

export async function run(stage) {
  const site = await stage.empty("truncate");
  const bucket = bucketName(0);
  await site.createBucket(bucket);
  const [[id]] = await site.sql("SELECT id FROM buckets WHERE name = $1", [bucket]);
  const truncate = (size) => async () => {
    await site.sql(`
      INSERT INTO records (bucket_id, "timestamp", id, fields)
      SELECT ${id}, now() - interval '1 day' + n * interval '1 ms', lpad(to_hex(n), 32, '0')::uuid,
        jsonb_build_object('content', repeat(md5(n::text), 6), 'dt.security_context', 'team-' || n % 50, 'k8s.namespace.name', 'ns-' || n % 200)
      FROM generate_series(1, ${size}) AS n`);
    // As in a bucket that has filled over time, its pages are on disk.
    await site.sql("CHECKPOINT");
    const time = await timed(() =>
      site.admin("mutation($bucket: String!) { truncateBucket(name: $bucket) { name } }", { bucket }),
    );
    assert.deepEqual(await site.sql(`SELECT count(*) FROM records_${id}`), [["0"]]);
    return time;
  };
  const sizes = [1000, Math.round(stage.records / 2)];
  await truncate(1000)();
  const times = (await inTurns(sizes.map(truncate), 3)).map(median);
  printTable(
    "Truncating a bucket over HTTP. Target: about the same.",
    ["records", "ms", "ratio"],
    sizes.map((size, index) => [size, times[index], `${figure(times[index] / times[0])}x`]),
  );
}
