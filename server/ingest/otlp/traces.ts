/** Maps OTLP spans to records of the spans table. */

import type { Limits } from "../../core/limits.js";
import { RecordProblem } from "../flatten.js";
import { type Attribute, buildArrayElement, type Field } from "./attributes.js";
import { messageType } from "./schema.js";
import type { InstrumentationScope, ItemGroup, Resource, Signal, SignalItem } from "./signal.js";
import {
  type Bytes,
  formatUnixNanos,
  hexId,
  type Int64,
  SPAN_ID_BYTES,
  TRACE_ID_BYTES,
  toBigInt,
  toJsonInteger,
} from "./values.js";

interface SpanContext {
  traceId: Bytes;
  spanId: Bytes;
  traceState: string;
  attributes: Attribute[];
}

interface SpanEvent {
  timeUnixNano: Int64;
  name: string;
  attributes: Attribute[];
}

interface Span extends SignalItem, SpanContext {
  parentSpanId: Bytes;
  name: string;
  kind: number;
  startTimeUnixNano: Int64;
  endTimeUnixNano: Int64;
  events: SpanEvent[];
  links: SpanContext[];
  status: { code: number; message: string } | null;
  droppedAttributesCount: number;
  droppedEventsCount: number;
  droppedLinksCount: number;
}

interface TracesRequest {
  resourceSpans: { resource: Resource | null; scopeSpans: { scope: InstrumentationScope | null; spans: Span[] }[] }[];
}

// These are the names of OTLP's enum values, by number. Zero means that the value is not set.
const SPAN_KINDS = [undefined, "internal", "server", "client", "producer", "consumer"];
const STATUS_CODES = [undefined, "ok", "error"];

export const TRACES: Signal<TracesRequest> = {
  table: "spans",
  request: messageType("TracesRequest"),
  rejectedCountField: "rejectedSpans",
  *itemGroups({ resourceSpans }): Iterable<ItemGroup<Span>> {
    for (const { resource, scopeSpans } of resourceSpans) {
      for (const { scope, spans } of scopeSpans) yield { resource, scope, items: spans, itemFields: spanFields };
    }
  },
};

function spanFields(span: Span, limits: Limits): Field[] {
  const context = contextFields(span);
  const invalid = context.find(([name, value]) => name !== "trace.state" && value === undefined);
  if (invalid) throw new RecordProblem(invalid[0], "is missing, of the wrong length or all zeros");
  const start = formatUnixNanos(span.startTimeUnixNano);
  const end = formatUnixNanos(span.endTimeUnixNano);
  const events = span.events.map((event) => buildArrayElement(eventFields(event), event.attributes, limits));
  const links = span.links.map((link) => buildArrayElement(contextFields(link), link.attributes, limits));
  return [
    ["timestamp", start ?? end],
    ...context,
    ["span.parent_id", hexId(span.parentSpanId, SPAN_ID_BYTES)],
    ["span.name", span.name],
    ["span.kind", SPAN_KINDS[span.kind]],
    ["span.status_code", STATUS_CODES[span.status?.code ?? 0]],
    ["span.status_message", span.status?.message || undefined],
    ["start_time", start],
    ["end_time", end],
    ["duration", start && end && toJsonInteger(toBigInt(span.endTimeUnixNano) - toBigInt(span.startTimeUnixNano))],
    ["span.events", events.length > 0 ? events : undefined],
    ["span.links", links.length > 0 ? links : undefined],
    ["otel.dropped_attributes_count", span.droppedAttributesCount || undefined],
    ["otel.dropped_events_count", span.droppedEventsCount || undefined],
    ["otel.dropped_links_count", span.droppedLinksCount || undefined],
  ];
}

function contextFields({ traceId, spanId, traceState }: SpanContext): Field[] {
  return [
    ["trace.id", hexId(traceId, TRACE_ID_BYTES)],
    ["span.id", hexId(spanId, SPAN_ID_BYTES)],
    ["trace.state", traceState || undefined],
  ];
}

function eventFields({ name, timeUnixNano }: SpanEvent): Field[] {
  return [
    ["span_event.name", name],
    ["timestamp", formatUnixNanos(timeUnixNano)],
  ];
}
