/** Maps each kind of OTLP data point to the fields of a record. */
import type { Limits } from "../../core/limits.js";
import { type Attribute, buildArrayElement, type Field } from "./attributes.js";
import type { SignalItem } from "./signal.js";
import {
  type Bytes,
  formatUnixNanos,
  hexId,
  type Int64,
  SPAN_ID_BYTES,
  TRACE_ID_BYTES,
  toJsonDouble,
  toJsonInteger,
} from "./values.js";

interface Measurement {
  /** The name of the member that is set. */
  value: "asDouble" | "asInt" | undefined;
  asDouble: number;
  asInt: Int64;
}

interface Exemplar extends Measurement {
  timeUnixNano: Int64;
  traceId: Bytes;
  spanId: Bytes;
  filteredAttributes: Attribute[];
}

export interface Point extends SignalItem {
  startTimeUnixNano: Int64;
  timeUnixNano: Int64;
  flags: number;
  exemplars?: Exemplar[];
}

export interface NumberPoint extends Point, Measurement {}

interface Distribution extends Point {
  count: Int64;
  sum: number;
  min: number;
  max: number;
}

export interface HistogramPoint extends Distribution {
  bucketCounts: Int64[];
  explicitBounds: number[];
}

export interface ExponentialPoint extends Distribution, Record<"positive" | "negative", ExponentialRange | null> {
  scale: number;
  zeroCount: Int64;
  zeroThreshold: number;
}

interface ExponentialRange {
  offset: number;
  bucketCounts: Int64[];
}

export interface SummaryPoint extends Omit<Distribution, "min" | "max"> {
  quantileValues: { quantile: number; value: number }[];
}

/** The bit in a point's `flags` which says that the point has no value. */
const NO_RECORDED_VALUE = 1;

export function pointFields<T extends Point>(point: T, valueFields: (point: T) => Field[], limits: Limits): Field[] {
  const exemplars = point.exemplars?.map((item) =>
    buildArrayElement(exemplarFields(item), item.filteredAttributes, limits),
  );
  const values: Field[] = point.flags & NO_RECORDED_VALUE ? [["metric.no_recorded_value", true]] : valueFields(point);
  return [
    ["timestamp", formatUnixNanos(point.timeUnixNano)],
    ["start_time", formatUnixNanos(point.startTimeUnixNano)],
    ...values,
    ["metric.exemplars", exemplars?.length ? exemplars : undefined],
  ];
}

export function numberValues({ value, asDouble, asInt }: Measurement): Field[] {
  if (value === undefined) return [];
  return [["value", value === "asInt" ? toJsonInteger(asInt) : toJsonDouble(asDouble)]];
}

export function histogramValues(point: HistogramPoint): Field[] {
  return [
    ...distributionValues(point),
    ["value.bucket_counts", point.bucketCounts.map(toJsonInteger)],
    ["value.bounds", point.explicitBounds.map(toJsonDouble)],
  ];
}

export function exponentialValues(point: ExponentialPoint): Field[] {
  const ranges = (["positive", "negative"] as const).flatMap((side): Field[] => {
    const range = point[side];
    if (!range?.bucketCounts.length) return [];
    return [
      [`value.${side}.offset`, range.offset],
      [`value.${side}.bucket_counts`, range.bucketCounts.map(toJsonInteger)],
    ];
  });
  return [
    ...distributionValues(point),
    ["value.scale", point.scale],
    ["value.zero_count", toJsonInteger(point.zeroCount)],
    ["value.zero_threshold", toJsonDouble(point.zeroThreshold)],
    ...ranges,
  ];
}

export function summaryValues({ count, sum, quantileValues }: SummaryPoint): Field[] {
  const quantiles = quantileValues.map(({ quantile, value }) => ({
    quantile: toJsonDouble(quantile),
    value: toJsonDouble(value),
  }));
  return [
    ["value.count", toJsonInteger(count)],
    ["value.sum", toJsonDouble(sum)],
    ["value.quantiles", quantiles],
  ];
}

function distributionValues(point: Distribution): Field[] {
  // A statistic that was not sent is unknown. It would read as 0 through the prototype, so only own properties count.
  const sent = (["sum", "min", "max"] as const).filter((name) => Object.hasOwn(point, name));
  return [
    ["value.count", toJsonInteger(point.count)],
    ...sent.map((name): Field => [`value.${name}`, toJsonDouble(point[name])]),
  ];
}

function exemplarFields(exemplar: Exemplar): Field[] {
  return [
    ["timestamp", formatUnixNanos(exemplar.timeUnixNano)],
    ...numberValues(exemplar),
    ["trace.id", hexId(exemplar.traceId, TRACE_ID_BYTES)],
    ["span.id", hexId(exemplar.spanId, SPAN_ID_BYTES)],
  ];
}
