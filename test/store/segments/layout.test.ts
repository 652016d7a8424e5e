import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_SEALED_RECORD_BYTES } from "../../../server/store/segments/layout.js";
import { seeded } from "../../support/seeded.js";
import { numbered, range, useSegmentRig } from "./rig.js";

const rig = useSegmentRig();

const AWKWARD_RECORDS = [
  "{}",
  { "a.B": 1, "a.b": "1", "": "", timestamp: "own", rare: null, é: true, zz: false, 10: 1, 9: 2 },
  {
    "a.B": [1, "x", { "k}": '",]' }],
    "a.b": {},
    "\ufeffname": "\ufeffvalue",
    'q"\\': '\\"\\',
    "t\tn\n": "\x01\x1f\x7f\u2028😀",
  },
  '{"a.B": 1e-7, "a.b": 1.50, "": 1e21, "zz": 5e-324, "é": 0.1, "__proto__": 9007199254740991, "9": -0.0001, "10": 0}',
  '{"a.B": [1e-7, 1.0], "a.b": 123456789012345678901234567890, "zz": "2024-01-01", "é": "null", "": "\\\\."}',
];

test.each([100, 3, 0])("values come back exactly, with %i fields in columns", async (maxColumnFields) => {
  const store = rig.openStore({ maxColumnFields });
  const bucket = await rig.newBucket();
  const text = fc.string({ unit: "binary", maxLength: 8 }).map((value) => value.replaceAll("\0", ""));
  const name = fc.oneof(fc.constantFrom("a", "A", "dt.security_context", "a.b"), text);
  const value = fc.oneof(text, fc.jsonValue({ maxDepth: 2 }), fc.double({ noNaN: true, noDefaultInfinity: true }));
  const generated = fc.sample(fc.dictionary(name, value, { maxKeys: 5 }), seeded(15, 300));
  await rig.write(bucket, generated, (index) => index * 19_000_000_000_001);
  const sealedFirst = await rig.stored(bucket);
  await store.sealBucket(bucket);
  expect(await rig.stored(bucket)).toEqual(sealedFirst);

  await rig.write(bucket, AWKWARD_RECORDS);
  const before = await rig.stored(bucket);
  await store.sealBucket(bucket);
  expect(await rig.rowCount(bucket)).toBe(0);
  expect(await rig.stored(bucket)).toEqual(before);

  await store.mergeSegments(bucket);
  expect(await rig.segments(bucket)).toHaveLength(1);
  expect(await rig.stored(bucket)).toEqual(before);
});

test("the catalogue describes a segment's records", async () => {
  const bucket = await rig.newBucket();
  const records = numbered(200).map((record) => ({ ...record, level: ["INFO", "WARN", 3, null][record.n % 4] }));
  await rig.write(bucket, [...records, { once: true }], (index) => 1000 + index);
  const ids = (await rig.stored(bucket)).map((line) => line.split(" ")[1]);
  await rig.openStore({ maxColumnFields: 3 }).sealBucket(bucket);
  expect(await rig.segments(bucket)).toEqual([
    expect.objectContaining({
      ...{ recordCount: 201, earliest: 1000, latest: 1200, firstId: ids[0], lastId: ids.at(-1) },
      fields: [
        { name: "content", string: { count: 200 } },
        {
          name: "level",
          string: { count: 100, values: ["INFO", "WARN"] },
          number: { count: 50, min: 3, max: 3 },
          json: { count: 50 },
        },
        { name: "n", number: { count: 200, min: 0, max: 199 } },
      ],
      rareFieldNames: ["once"],
    }),
  ]);
});

test("thousands of field names do not become thousands of columns", async () => {
  const bucket = await rig.newBucket();
  await rig.write(
    bucket,
    numbered(3000).map(({ n }) => ({ n, [`name${n}`]: n, [`Name${n}`]: "x" })),
  );
  const before = await rig.stored(bucket);
  await rig.openStore().sealBucket(bucket);
  const [segment] = await rig.segments(bucket);
  expect(segment!.fields.length).toBeLessThanOrEqual(100);
  expect(segment!.rareFieldNames).toBeNull();
  expect(await rig.stored(bucket)).toEqual(before);
});

test("fields of mixed types get fewer columns, so that the file can be written in bounded memory", async () => {
  const bucket = await rig.newBucket();
  const record = (value: unknown) => Object.fromEntries(range(0, 100).map((index) => [`field${index}`, value]));
  await rig.write(bucket, [record("text"), record(1), record(true)]);
  const before = await rig.stored(bucket);
  await rig.openStore().sealBucket(bucket);
  expect((await rig.segments(bucket))[0]!.fields).toHaveLength(36);
  expect(await rig.stored(bucket)).toEqual(before);
});

test("large records are spread over segments, and one that is too large stays a row", async () => {
  const bucket = await rig.newBucket();
  const sizes = [4e6, MAX_SEALED_RECORD_BYTES, 4e6, 4e6, 1e6, 10];
  for (const size of sizes) await rig.write(bucket, [{ content: "x".repeat(size) }]);
  await rig.openStore().sealBucket(bucket);
  expect((await rig.segments(bucket)).map(({ recordCount }) => recordCount)).toEqual([3, 2]);
  expect(await rig.rowCount(bucket)).toBe(1);
  expect((await rig.stored(bucket)).map((line) => line.split('"')[3]!.length)).toEqual(sizes);
});
