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
import type { Group, Resource, Scope, Signal } from "./signal.js";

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
  resourceMetrics: { resource: Resource | null; scopeMetrics: { scope: Scope | null; metrics: Metric[] }[] }[];
}

type Points = Omit<Group, "resource" | "scope">;

const TEMPORALITIES = [undefined, "delta", "cumulative"];

export const METRICS: Signal<MetricsRequest> = {
  table: "metrics",
  request: messageType("MetricsRequest"),
  rejectedName: "rejectedDataPoints",
  *groupsOf({ resourceMetrics }): Iterable<Group> {
    for (const { resource, scopeMetrics } of resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        for (const metric of metrics) {
          const points = pointsOf(metric);
          if (points) yield { resource, scope, ...points };
        }
      }
    }
  },
};

function pointsOf(metric: Metric): Points | undefined {
  function points<T extends Point>(type: string, series: Series<T>, valuesOf: (point: T) => Field[]): Points {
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
      fieldsOf: (point: T, limits) => pointFields(point, valuesOf, limits),
    };
  }
  const { gauge, sum, histogram, exponentialHistogram, summary } = metric;
  if (gauge) return points("gauge", gauge, numberValues);
  if (sum) return points("sum", sum, numberValues);
  if (histogram) return points("histogram", histogram, histogramValues);
  if (exponentialHistogram) return points("exponential_histogram", exponentialHistogram, exponentialValues);
  return summary ? points("summary", summary, summaryValues) : undefined;
}
