import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { AuditTrail } from "../services/audit/trail.js";
import type { ProcessRecordStore } from "../store/record-store.js";

/**
 * The server's Prometheus metrics. Anyone can read /metrics without a token, so no metric may name a user or a
 * bucket, or count stored records.
 */
export interface Metrics {
  registry: Registry;
  requests: Histogram<"route" | "status">;
  errors: Counter<"code">;
  rejectedRecords: Counter<"operation" | "reason">;
  maintenanceFailures: Counter;
}

export function createMetrics(trail: AuditTrail, { cacheEvents }: ProcessRecordStore): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  new Gauge({
    name: "pail_audit_events_waiting",
    help: "Audit events that are not written yet.",
    registers,
    collect() {
      this.set(trail.queueLength());
    },
  });
  new Counter({
    name: "pail_segment_cache_events_total",
    help: "Segments that were fetched into the cache, and cached files that were found damaged.",
    labelNames: ["event"],
    registers,
    collect() {
      this.reset();
      for (const [event, count] of Object.entries(cacheEvents)) this.inc({ event }, count);
    },
  });
  return {
    registry,
    requests: new Histogram({
      name: "pail_http_request_duration_seconds",
      help: "Time from a request's arrival to the end of its response.",
      labelNames: ["route", "status"],
      buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30],
      registers,
    }),
    errors: new Counter({
      name: "pail_errors_total",
      help: "Errors given to callers, by their code.",
      labelNames: ["code"],
      registers,
    }),
    rejectedRecords: new Counter({
      name: "pail_records_rejected_total",
      help: "Records that could not be stored, because they were invalid, expired or over a limit.",
      labelNames: ["operation", "reason"],
      registers,
    }),
    maintenanceFailures: new Counter({
      name: "pail_maintenance_failures_total",
      help: "Failed runs of background jobs.",
      registers,
    }),
  };
}
