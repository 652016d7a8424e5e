import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PailError } from "../../../server/core/errors.js";
import { DEFAULT_LIMITS as limits } from "../../../server/core/limits.js";
import { parseJson } from "../../../server/http/json.js";
import { flattenRecord, RecordProblem } from "../../../server/ingest/flatten.js";
import { fromJson } from "../../../server/ingest/otlp/from-json.js";
import { fromProtobuf } from "../../../server/ingest/otlp/from-protobuf.js";
import { LOGS } from "../../../server/ingest/otlp/logs.js";
import { METRICS } from "../../../server/ingest/otlp/metrics.js";
import { createRecordBuilder } from "../../../server/ingest/otlp/record.js";
import type { Signal } from "../../../server/ingest/otlp/signal.js";
import { checkRequestSize } from "../../../server/ingest/otlp/size.js";
import { TRACES } from "../../../server/ingest/otlp/traces.js";
import { anyValue, attributes, field, fixed, line, logsRequest } from "../../support/otlp.js";
import { seeded } from "../../support/seeded.js";

/** The fields that a body's records would be stored with. */
function read(signal: Signal, body: unknown): any[] {
  const request = Buffer.isBuffer(body)
    ? fromProtobuf(signal.request, body, limits)
    : fromJson(signal.request, typeof body === "string" ? parseJson(Buffer.from(body)) : body);
  const build = createRecordBuilder(limits, () => {});
  const records = checkRequestSize(signal, request, limits).groups.flatMap((group) =>
    group.items.map((item) => build(group, item)),
  );
  return records.map(({ fields }) => JSON.parse(JSON.stringify(flattenRecord(fields, limits, "timestamp"))));
}
const logOf = (record: object, resource = {}) => read(LOGS, logsRequest(resource, record))[0];
const inScope = (...items: Buffer[]) => field(1, field(2, ...items.map((item) => field(2, item))));

describe("values", () => {
  test.each<[string, unknown]>([
    ['{"intValue": "9007199254740991"}', 9007199254740991],
    ['{"intValue": "9007199254740993"}', "9007199254740993"],
    ['{"intValue": -9223372036854775807}', "-9223372036854775807"],
    ['{"doubleValue": 100000000000000000000}', 1e20],
    ['{"doubleValue": "2.5e1"}', 25],
    ['{"doubleValue": "NaN"}', "NaN"],
    ['{"doubleValue": "-Infinity"}', "-Infinity"],
    ['{"bytesValue": "-_8"}', "+/8="],
    ['{"bytesValue": ""}', ""],
    ['{"boolValue": false, "stringValue": null, "newKind": 1}', false],
    ['{"arrayValue": {"values": [{}, {"kvlistValue": {"values": [{"key": "a"}]}}]}}', [null, { a: null }]],
    ['{"kvlistValue": {}}', {}],
    ["{}", null],
  ])("%s in JSON", (value, stored) => {
    const body = `{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"attributes": [{"key": "a", "value": ${value}}]}]}]}]}`;
    expect(read(LOGS, body)).toEqual([{ a: stored, loglevel: "NONE" }]);
  });

  test("every 64-bit integer keeps its digits through protobuf", () => {
    const edges = fc.constantFrom(2n ** 53n, -(2n ** 53n), 2n ** 53n - 1n, 2n ** 32n, -1n);
    const holds = (value: bigint) => {
      const [point] = read(METRICS, inScope(field(5, field(1, fixed(6, value)))));
      expect(point.value).toBe(value > -(2n ** 53n) && value < 2n ** 53n ? Number(value) : String(value));
    };
    fc.assert(fc.property(fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), edges), holds), seeded(1));
  });

  test("protobuf's unknown fields are skipped, and text that is not UTF-8 costs no record", () => {
    const record = Buffer.concat([field(15, "new"), field(5, field(1, Buffer.from("caf\xe9", "latin1")))]);
    expect(read(LOGS, inScope(record))).toEqual([{ content: "caf\ufffd", loglevel: "NONE" }]);
  });

  test.each<[object, string]>([
    [{ severityNumber: "SEVERITY_NUMBER_INFO" }, "severityNumber must be an integer"],
    [{ timeUnixNano: "-1" }, "timeUnixNano must be within the range of fixed64"],
    [{ timeUnixNano: 1.5 }, "timeUnixNano must be an integer"],
    [{ traceId: "abc" }, "traceId must be a string of hex digit pairs"],
    [{ body: "text" }, "body must be an object"],
    [{ body: { stringValue: "a", intValue: 1 } }, "body.stringValue must be left out, since intValue is set"],
    [{ body: { doubleValue: "" } }, "body.doubleValue must be a number"],
    [{ body: { bytesValue: "a b" } }, "body.bytesValue must be a string in base64"],
    [{ attributes: { a: 1 } }, "attributes must be an array"],
    [{ attributes: [null] }, "attributes[0] must be an object"],
  ])("%j is refused", (record, message) => {
    expect(() => logOf(record)).toThrow(`resourceLogs[0].scopeLogs[0].logRecords[0].${message}`);
  });
});

describe("logs", () => {
  test.each<[object, string]>([
    [{ severityNumber: 1 }, "TRACE"],
    [{ severityNumber: 12, severityText: "Notice" }, "INFO"],
    [{ severityNumber: 17 }, "ERROR"],
    [{ severityNumber: 24 }, "FATAL"],
    [{ severityNumber: 25, severityText: "Warning" }, "WARN"],
    [{ severityText: "critical" }, "CRITICAL"],
    [line("a", { loglevel: "DEBUG" }), "DEBUG"],
  ])("%j has the level %s", (record, level) => expect(logOf(record).loglevel).toBe(level));

  test("a map for a body flattens, and an empty body and invalid ids are absent", () => {
    expect(logOf(line({ page: { url: "/" } }))).toEqual({ "content.page.url": "/", loglevel: "NONE" });
    expect(logOf({ body: {}, traceId: "00".repeat(16), spanId: "AB" })).toEqual({ loglevel: "NONE" });
  });
});

describe("names that repeat", () => {
  test("go to Pail's field, then the resource, the scope and the record", () => {
    const record = line("body", { content: "record", same: [1], timestamp: "noon", "": "unnamed" });
    const scopeLogs = [{ scope: { attributes: attributes({ content: "scope" }) }, logRecords: [record] }];
    const resource = { attributes: attributes({ content: "resource", same: [1] }) };
    expect(read(LOGS, { resourceLogs: [{ resource, scopeLogs }] })).toEqual([
      {
        content: "body",
        "content.overwritten1": "resource",
        "content.overwritten2": "scope",
        "content.overwritten3": "record",
        "timestamp.overwritten1": "noon",
        same: [1],
        _: "unnamed",
        loglevel: "NONE",
      },
    ]);
  });

  test("lose no record and no value, and leave the resource its own", () => {
    const key = fc.constantFrom(
      "a",
      "b",
      "a.b",
      "a.overwritten1",
      "overwritten1",
      "timestamp",
      "content",
      "__proto__",
      "",
    );
    const { list } = fc.letrec<any>((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.uuid().map(anyValue),
        tie("list").map((values) => ({ kvlistValue: { values } })),
      ),
      list: fc.array(fc.record({ key, value: tie("value") }), { maxLength: 4 }),
    }));
    const holds = (own: unknown) => {
      const stored = logOf({ attributes: own }, { "a.b": "resource" });
      expect(stored["a.b"]).toBe("resource");
      const sent = JSON.stringify(own).match(/[\da-f-]{36}/g) ?? [];
      expect(Object.values(stored)).toEqual(expect.arrayContaining(sent));
    };
    fc.assert(fc.property(list!, holds), seeded(1, 500));
  });
});

describe("what the JavaScript SDK cannot send", () => {
  const metric = (number: number, ...point: Buffer[]) =>
    inScope(Buffer.concat([field(1, "m"), field(number, field(1, ...point))]));
  const inJson = (data: object) => ({ resourceMetrics: [{ scopeMetrics: [{ metrics: [{ name: "m", ...data }] }] }] });
  test.each<[string, Buffer, object, object]>([
    [
      "summary",
      metric(
        11,
        fixed(4, 2n ** 64n - 1n),
        fixed(5, 9.5),
        field(6, fixed(2, 1)),
        field(6, fixed(1, 0.5), fixed(2, Number.NaN)),
      ),
      {
        summary: {
          dataPoints: [
            {
              count: "18446744073709551615",
              sum: 9.5,
              quantileValues: [{ value: 1 }, { quantile: 0.5, value: "NaN" }],
            },
          ],
        },
      },
      {
        "value.count": "18446744073709551615",
        "value.sum": 9.5,
        "value.quantiles": [
          { quantile: 0, value: 1 },
          { quantile: 0.5, value: "NaN" },
        ],
      },
    ],
    [
      "gauge",
      metric(5, fixed(4, 0), Buffer.from([8 * 8, 1])),
      { gauge: { dataPoints: [{ asDouble: 0, flags: 1 }] } },
      { "metric.no_recorded_value": true },
    ],
    [
      "histogram",
      metric(
        9,
        field(8, fixed(6, -4n), field(4, Buffer.alloc(8, 0xab)), field(7, field(1, "a"), field(2, field(1, "b")))),
      ),
      {
        histogram: {
          dataPoints: [
            { exemplars: [{ asInt: "-4", spanId: "AB".repeat(8), filteredAttributes: attributes({ a: "b" }) }] },
          ],
        },
      },
      {
        "value.count": 0,
        "value.bounds": [],
        "value.bucket_counts": [],
        "metric.exemplars": [{ value: -4, "span.id": "ab".repeat(8), a: "b" }],
      },
    ],
    [
      "exponential_histogram",
      metric(10, field(9, Buffer.from([8, 3]), field(2, Buffer.from([1, 0, 2]))), fixed(14, 0.25)),
      {
        exponentialHistogram: {
          dataPoints: [{ negative: { offset: -2, bucketCounts: ["1", 0, 2] }, zeroThreshold: 0.25 }],
        },
      },
      {
        "value.count": 0,
        "value.scale": 0,
        "value.zero_count": 0,
        "value.zero_threshold": 0.25,
        "value.negative.offset": -2,
        "value.negative.bucket_counts": [1, 0, 2],
      },
    ],
  ])("of a %s", (type, binary, json, values) => {
    const expected = [{ "metric.key": "m", "metric.type": type, ...values }];
    expect(read(METRICS, binary)).toEqual(expected);
    expect(read(METRICS, inJson(json))).toEqual(expected);
  });
});

test("any protobuf is read or refused by name", () => {
  const number = fc.integer({ min: 1, max: 15 });
  const { message } = fc.letrec<{ part: Buffer; message: Buffer }>((tie) => ({
    part: fc.oneof(
      { maxDepth: 5 },
      fc.tuple(number, fc.bigInt(0n, 2n ** 64n - 1n)).map(([id, value]) => fixed(id, value)),
      fc.tuple(number, fc.nat(127)).map(([id, value]) => Buffer.from([id * 8, value])),
      fc.tuple(number, fc.uint8Array()).map(([id, bytes]) => field(id, bytes)),
      fc.tuple(number, tie("message")).map(([id, inner]) => field(id, inner)),
    ),
    message: fc.array(tie("part"), { maxLength: 4 }).map((parts) => Buffer.concat(parts)),
  }));
  let stored = 0;
  const holds = (signal: Signal, item: Buffer) => {
    try {
      stored += read(signal, inScope(item)).length;
    } catch (error) {
      if (!(error instanceof PailError || error instanceof RecordProblem)) throw error;
    }
  };
  fc.assert(fc.property(fc.constantFrom<Signal>(LOGS, TRACES, METRICS), message, holds), seeded(1, 2000));
  expect(stored).toBeGreaterThan(100);
});
