/** Maps OTLP metrics to records of the metrics table, one record for each data point. */

import type { Field } from "./attributes.js";
import {
  type ExponentialPoint,
  exponentialValues,
  type HistogramPoint,
  histogramValues,
  type NumberPoint,
  numberValues,
  type Point,
  pointFields,
  type SummaryPoint,
  summaryValues,
} from "./points.js";
import { messageType } from "./schema.js";
import type { InstrumentationScope, ItemGroup, Resource, Signal } from "./signal.js";

interface Series<T extends Point> {
  dataPoints: T[];
  aggregationTemporality?: number;
  isMonotonic?: boolean;
}

interface Metric {
  name: string;
  description: string;
  unit: string;
  gauge: Series<NumberPoint> | null;
  sum: Series<NumberPoint> | null;
  histogram: Series<HistogramPoint> | null;
  exponentialHistogram: Series<ExponentialPoint> | null;
  summary: Series<SummaryPoint> | null;
}

interface MetricsRequest {
  resourceMetrics: {
    resource: Resource | null;
    scopeMetrics: { scope: InstrumentationScope | null; metrics: Metric[] }[];
  }[];
}

type PointGroup = Omit<ItemGroup, "resource" | "scope">;

/** The names of OTLP's AggregationTemporality values, by number. */
const TEMPORALITIES = [undefined, "delta", "cumulative"];

export const METRICS: Signal<MetricsRequest> = {
  table: "metrics",
  request: messageType("MetricsRequest"),
  rejectedCountField: "rejectedDataPoints",
  *itemGroups({ resourceMetrics }): Iterable<ItemGroup> {
    for (const { resource, scopeMetrics } of resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        for (const metric of metrics) {
          const group = groupPoints(metric);
          if (group) yield { resource, scope, ...group };
        }
      }
    }
  },
};

function groupPoints(metric: Metric): PointGroup | undefined {
  function toGroup<T extends Point>(type: string, series: Series<T>, valueFields: (point: T) => Field[]): PointGroup {
    return {
      common: [
        ["metric.key", metric.name],
        ["metric.type", type],
        ["metric.unit", metric.unit || undefined],
        ["metric.description", metric.description || undefined],
        ["metric.temporality", TEMPORALITIES[series.aggregationTemporality ?? 0]],
        ["metric.monotonic", series.isMonotonic],
      ],
      items: series.dataPoints,
      itemFields: (point: T, limits) => pointFields(point, valueFields, limits),
    };
  }
  const { gauge, sum, histogram, exponentialHistogram, summary } = metric;
  if (gauge) return toGroup("gauge", gauge, numberValues);
  if (sum) return toGroup("sum", sum, numberValues);
  if (histogram) return toGroup("histogram", histogram, histogramValues);
  if (exponentialHistogram) return toGroup("exponential_histogram", exponentialHistogram, exponentialValues);
  return summary ? toGroup("summary", summary, summaryValues) : undefined;
}
