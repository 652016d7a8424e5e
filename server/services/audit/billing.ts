/** Builds the billing usage events of dt.system.events. They hold sizes and the names of buckets, and nothing from a record. */
import { formatInstant } from "../../core/time.js";
import type { HourlyUsage, NewRecord } from "../../store/record-store.js";

/** Grail's names for the capabilities under which it bills each table. It bills the other tables as events. */
const CAPABILITIES: Readonly<Record<string, string>> = {
  logs: "Log Management & Analytics",
  spans: "Traces",
  metrics: "Metrics",
  "user.events": "Digital Experience Monitoring",
  "user.sessions": "Digital Experience Monitoring",
};
const ACTIVITIES = { ingest: "Ingest & Process", retain: "Retain", query: "Query" } as const;

export function billingRecord(systemBucketId: number, usage: HourlyUsage): NewRecord {
  const { kind, bucket, table, bytes, start, end } = usage;
  const event = {
    "event.provider": "pail",
    "event.kind": "BILLING_USAGE_EVENT",
    "event.type": `${CAPABILITIES[table] ?? "Events"} - ${ACTIVITIES[kind]}`,
    "event.id": `${kind}:${table}:${bucket}:${start / 1000}`,
    "event.version": "1.0.0",
    "dt.security_context": "BILLING_USAGE_EVENT",
    billed_bytes: bytes,
    ingested_bytes: kind === "ingest" ? bytes : undefined,
    table,
    // Grail's documentation uses both names.
    "usage.bucket": bucket,
    "usage.event_bucket": bucket,
    "usage.start": formatInstant(start),
    "usage.end": formatInstant(end),
  };
  return { bucketId: systemBucketId, timestamp: start, json: JSON.stringify(event) };
}
