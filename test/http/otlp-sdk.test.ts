import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, ValueType } from "@opentelemetry/api";
import { SeverityNumber } from "@opentelemetry/api-logs";
import * as jsonLogs from "@opentelemetry/exporter-logs-otlp-http";
import * as protoLogs from "@opentelemetry/exporter-logs-otlp-proto";
import * as jsonMetrics from "@opentelemetry/exporter-metrics-otlp-http";
import * as protoMetrics from "@opentelemetry/exporter-metrics-otlp-proto";
import * as jsonTraces from "@opentelemetry/exporter-trace-otlp-http";
import * as protoTraces from "@opentelemetry/exporter-trace-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { BatchLogRecordProcessor, LoggerProvider } from "@opentelemetry/sdk-logs";
import { AggregationType, MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { entitiesOf, line, logsRequest } from "../support/otlp.js";
import { ROOT } from "../support/process.js";
import { type Client, startTestServer, type TestServer } from "../support/server.js";

let server: TestServer;
let sender: Client;
beforeAll(async () => {
  server = await startTestServer();
  sender = await server.user(["ALLOW pail:records:write;"]);
});
afterAll(() => server.close());

const from = (service: string) => `filter: { field: "service.name", equals: "${service}" }`;
const second = Math.floor(Date.now() / 1000) - 60;
const iso = (nanos: string) => new Date(second * 1000).toISOString().replace("000Z", `${nanos}Z`);

describe.each([
  ["protobuf", "none"],
  ["protobuf", "gzip"],
  ["JSON", "none"],
  ["JSON", "gzip"],
])("the SDK's %s exporters, with compression %s", (encoding, compression) => {
  const sdk =
    encoding === "JSON"
      ? { ...jsonLogs, ...jsonMetrics, ...jsonTraces }
      : { ...protoLogs, ...protoMetrics, ...protoTraces };
  const service = `${encoding}-${compression}`;
  const origin = { "service.name": service, "k8s.namespace.name": "checkout" };
  const shared = { ...origin, "otel.scope.name": "cart", "otel.scope.version": "1.2" };
  const resource = resourceFromAttributes(origin);
  const to = (signal: string): any => ({
    url: `${server.url}/v1/${signal}`,
    headers: { authorization: `Bearer ${sender.token}` },
    compression,
    timeoutMillis: 50_000,
  });

  test("send logs", async () => {
    const processors = [new BatchLogRecordProcessor({ exporter: new sdk.OTLPLogExporter(to("logs")) })];
    const provider = new LoggerProvider({ resource, processors });
    const ids = { traceId: "ab".repeat(16), spanId: "cd".repeat(8), traceFlags: 1 };
    const plain = { text: "größer 🪣", whole: -7, zero: 0, half: 0.5, no: false, empty: "", list: [1, 2] };
    provider.getLogger("cart", "1.2").emit({
      timestamp: [second, 123_456_789],
      observedTimestamp: [second, 999_000_001],
      severityNumber: SeverityNumber.WARN2,
      severityText: "Careful",
      eventName: "cart.slow",
      body: "Slow checkout",
      context: trace.setSpanContext(ROOT_CONTEXT, ids),
      attributes: { ...plain, bytes: new Uint8Array([1, 2, 255]), user: { id: "7" } },
    });
    await provider.shutdown();
    const { records } = await server.admin.run(
      `{ records(table: "logs", ${from(service)}) { nodes { timestamp fields } } }`,
    );
    const fields = {
      ...shared,
      ...plain,
      bytes: "AQL/",
      "user.id": "7",
      content: "Slow checkout",
      loglevel: "WARN",
      "event.name": "cart.slow",
      "trace.id": ids.traceId,
      "span.id": ids.spanId,
      observed_timestamp: iso("999000001"),
      "otel.severity_number": 14,
      "otel.severity_text": "Careful",
    };
    expect(records.nodes).toEqual([{ timestamp: iso("123456"), fields }]);
  });

  test("send spans", async () => {
    const spanProcessors = [new BatchSpanProcessor(new sdk.OTLPTraceExporter(to("traces")))];
    const provider = new BasicTracerProvider({ resource, spanProcessors, spanLimits: { attributeCountLimit: 1 } });
    const parent = { traceId: "ab".repeat(16), spanId: "cd".repeat(8), traceFlags: 1 };
    const links = [{ context: parent, attributes: { reason: "retry" } }];
    const options = { kind: SpanKind.CLIENT, startTime: [second, 1] as [number, number], links };
    const span = provider
      .getTracer("cart", "1.2")
      .startSpan("pay", options, trace.setSpanContext(ROOT_CONTEXT, parent));
    span.setAttributes({ kept: 1, dropped: 2 }).addEvent("exception", { "exception.type": "Declined" }, [second, 500]);
    span.setStatus({ code: SpanStatusCode.ERROR, message: "Declined" }).end([second, 250_000_003]);
    await provider.shutdown();
    expect(await server.admin.fields("spans", from(service))).toEqual([
      {
        ...shared,
        kept: 1,
        "trace.id": parent.traceId,
        "span.id": span.spanContext().spanId,
        "span.parent_id": parent.spanId,
        "span.name": "pay",
        "span.kind": "client",
        "span.status_code": "error",
        "span.status_message": "Declined",
        start_time: iso("000000001"),
        end_time: iso("250000003"),
        duration: 250_000_002,
        "span.events": [{ "span_event.name": "exception", timestamp: iso("000000500"), "exception.type": "Declined" }],
        "span.links": [{ "trace.id": parent.traceId, "span.id": parent.spanId, reason: "retry" }],
        "otel.dropped_attributes_count": 1,
      },
    ]);
  });

  test("send every type of metric that the SDK has", async () => {
    const readers = [new PeriodicExportingMetricReader({ exporter: new sdk.OTLPMetricExporter(to("metrics")) })];
    const views = [{ instrumentName: "size", aggregation: { type: AggregationType.EXPONENTIAL_HISTOGRAM } } as const];
    const provider = new MeterProvider({ resource, readers, views });
    const meter = provider.getMeter("cart", "1.2");
    meter.createCounter("orders", { unit: "1", description: "Placed", valueType: ValueType.INT }).add(3, { shop: "a" });
    meter.createUpDownCounter("queue", { valueType: ValueType.INT }).add(-2);
    meter.createGauge("load").record(0);
    const latency = meter.createHistogram("latency", { advice: { explicitBucketBoundaries: [1, 10] } });
    for (const value of [0, 5, 6]) latency.record(value);
    const size = meter.createHistogram("size");
    for (const value of [0, 0.5, 0.5]) size.record(value);
    await provider.shutdown();

    const points = await server.admin.fields("metrics", from(service));
    const point = (key: string, type: string, more: object) => ({
      ...shared,
      start_time: expect.stringMatching(/\.\d{9}Z$/),
      "metric.key": key,
      "metric.type": type,
      ...(type !== "gauge" && { "metric.temporality": "cumulative" }),
      ...more,
    });
    const spread = (sum: number, max: number) => ({
      "value.count": 3,
      "value.sum": sum,
      "value.min": 0,
      "value.max": max,
    });
    expect(points.sort((a, b) => a["metric.key"].localeCompare(b["metric.key"]))).toEqual([
      point("latency", "histogram", { ...spread(11, 6), "value.bounds": [1, 10], "value.bucket_counts": [1, 2, 0] }),
      point("load", "gauge", { value: 0 }),
      point("orders", "sum", {
        value: 3,
        shop: "a",
        "metric.monotonic": true,
        "metric.unit": "1",
        "metric.description": "Placed",
      }),
      point("queue", "sum", { value: -2, "metric.monotonic": false }),
      point("size", "exponential_histogram", {
        ...spread(1, 0.5),
        "value.scale": 20,
        "value.zero_count": 1,
        "value.zero_threshold": 0,
        "value.positive.offset": -(2 ** 20) - 1,
        "value.positive.bucket_counts": [2],
      }),
    ]);
  });
});

describe("the manual", () => {
  const page = readFileSync(`${ROOT}/docs/ingest/opentelemetry.md`, "utf8");
  const block = (language: string) => {
    const text = page.split(`\`\`\`${language}\n`)[1]!.split("```")[0]!;
    if (language !== "js") expect(text).toContain("http://127.0.0.1:4000");
    return text.replace("http://127.0.0.1:4000", server.url);
  };

  test("has an SDK snippet that runs as printed, and whose resource drives policies", async () => {
    const script = `${block("sh")}"$NODE" --input-type=module --eval "$SNIPPET"`;
    const env = {
      NODE: process.execPath,
      SNIPPET: block("js"),
      PAIL_TOKEN: sender.token,
      OTEL_EXPORTER_OTLP_TIMEOUT: "30000",
    };
    await promisify(execFile)("/bin/sh", ["-c", script], { cwd: ROOT, env });
    const reads = "storage:logs:read, storage:spans:read, storage:metrics:read, storage:entities:read";
    const team = await server.user([
      `ALLOW storage:buckets:read; ALLOW ${reads} WHERE storage:dt.security_context = "checkout";`,
    ]);
    expect(await team.fields("logs")).toMatchObject([
      { content: "Order placed", loglevel: "INFO", "order.id": "A-1001" },
    ]);
    expect(await team.fields("spans")).toMatchObject([{ "span.name": "place order" }]);
    expect(await team.fields("metrics")).toMatchObject([{ "metric.key": "orders", value: 1 }]);
    expect(await entitiesOf(team, "dt.entity.service", "cart")).toHaveLength(1);
  });

  test("has a Collector whose exporter's address, header and compression Pail takes", async () => {
    const { exporters, service } = parse(block("yaml").replace("${env:PAIL_TOKEN}", sender.token));
    for (const [signal, pipeline] of Object.entries<any>(service.pipelines)) {
      const { endpoint, headers, compression } = exporters[pipeline.exporters[0]];
      const response = await fetch(`${endpoint}/v1/${signal}`, {
        method: "POST",
        headers: { ...headers, "content-type": "application/json", "content-encoding": compression },
        body: gzipSync(JSON.stringify(logsRequest({ "service.name": "collector" }, line("Relayed")))),
      });
      expect(response.status).toBe(200);
    }
    expect(await server.admin.fields("logs", from("collector"))).toHaveLength(1);
  });
});
