import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { useOperation } from "../api/hooks.js";
import { CountsQuery, type CountsResult } from "../generated/operations.js";
import { formatDuration, plural } from "../ui/format.js";
import { Loading } from "../ui/states.js";
import { type ChartData, SERIES_COLORS, TimeChart } from "../ui/time-chart.js";
import type { FieldFilter } from "./field-filters.js";
import { classOfLevel, LEVEL_CLASSES } from "./levels.js";
import { absoluteRange, barInterval, intervalStarts, type ResolvedRange, type TimeRange } from "./time-range.js";
import type { Selection } from "./use-records.js";

export type CountRows = CountsResult["summarize"]["rows"];

interface HistogramProps {
  selection: Selection;
  range: ResolvedRange;
  run: unknown;
  onZoom(range: TimeRange): void;
  addFilters(filters: FieldFilter[]): void;
}

const LEVEL_FIELD = "loglevel";

/** Adds up the rows of each interval. The server leaves out an interval that has no records. */
export function countsAt(times: readonly number[], rows: CountRows): number[] {
  const counts = new Map<number, number>();
  for (const { time, count } of rows) {
    const start = Date.parse(time ?? "");
    counts.set(start, (counts.get(start) ?? 0) + count);
  }
  return times.map((time) => counts.get(time) ?? 0);
}

function levelOf({ group }: CountRows[number]): unknown {
  return (group as Record<string, unknown>)[LEVEL_FIELD];
}

function toChartData(rows: CountRows, range: ResolvedRange, byLevel: boolean): ChartData {
  const intervalMilliseconds = barInterval(range);
  const times = intervalStarts(range, intervalMilliseconds);
  const rowsByClass = Map.groupBy(rows, (row) => classOfLevel(levelOf(row)));
  const series = byLevel
    ? LEVEL_CLASSES.filter((levelClass) => rowsByClass.has(levelClass)).map((levelClass) => ({
        label: levelClass.name,
        color: levelClass.color,
        values: countsAt(times, rowsByClass.get(levelClass) ?? []),
      }))
    : [{ label: "Records", color: SERIES_COLORS[0], values: countsAt(times, rows) }];
  return { times, intervalMilliseconds, series };
}

export function Histogram({ selection, range, run, onZoom, addFilters }: HistogramProps): VNode | null {
  const byLevel = selection.table === "logs";
  const interval = barInterval(range);
  const query = useOperation(
    CountsQuery,
    { ...selection, by: byLevel ? [LEVEL_FIELD] : [], interval: `${interval}ms` },
    { run, keepPrevious: true },
  );
  const summary = query.data?.summarize;
  // While a new answer loads, the previous one stays on the screen with the range that it was counted for.
  const shownRange = useRef(range);
  if (!query.isPlaceholderData) shownRange.current = range;
  const { current: chartRange } = shownRange;
  const data = useMemo(() => summary && toChartData(summary.rows, chartRange, byLevel), [summary, chartRange, byLevel]);

  if (query.error)
    return (
      <p class="histogram-error muted" role="alert">
        The histogram could not be loaded. {query.error.message}
      </p>
    );
  if (!summary || !data)
    return (
      <div class="histogram">
        <Loading>Counting…</Loading>
      </div>
    );
  const total = summary.rows.reduce((sum, { count }) => sum + count, 0);
  if (total === 0) return null;

  /** Keeps the levels of one class. For the class of all other levels, it excludes the levels of the rest. */
  const filterByClass = (name: string): void => {
    const present = [...new Set(summary.rows.map(levelOf))];
    const isOther = LEVEL_CLASSES.some((each) => each.name === name && each.levels.length === 0);
    const values = present.filter((level) => (classOfLevel(level).name === name) !== isOther);
    addFilters(values.map((value) => ({ field: LEVEL_FIELD, operator: isOther ? "not" : "is", value })));
  };
  const zoom = (from: number, to: number): void => {
    const step = to - from > 10_000 ? 1000 : 1;
    onZoom(absoluteRange(Math.floor(from / step) * step, Math.ceil(to / step) * step));
  };
  return (
    <section class="histogram" aria-label="Histogram" aria-busy={query.isPlaceholderData}>
      <p class="histogram-title" role="status">
        <strong>
          {summary.truncated && "At least "}
          {plural(total, "record")}
        </strong>
        <span class="muted">Each bar is {formatDuration(data.intervalMilliseconds)}. Drag to zoom in.</span>
      </p>
      <TimeChart
        label={`The number of records over time${byLevel ? ", by level" : ""}`}
        kind="bars"
        data={data}
        height={112}
        onZoom={zoom}
        onSelectSeries={byLevel ? filterByClass : undefined}
      />
    </section>
  );
}
