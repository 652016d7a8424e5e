/** Draws values over time with uPlot, as stacked bars or as lines, with a legend that shows the values at the cursor. */
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { formatCompact, formatNumber, formatTime } from "./format.js";

export interface Series {
  label: string;
  color: string;
  values: (number | null)[];
}

export interface ChartData {
  /** The start of each interval, in epoch milliseconds. */
  times: number[];
  intervalMilliseconds: number;
  series: Series[];
}

/** These colours can be told apart on both a light and a dark background. */
export const SERIES_COLORS = [
  "#2a9d97",
  "#e08a1e",
  "#7c6fe0",
  "#e0527a",
  "#4a8fe0",
  "#7fa82b",
  "#b56ac4",
  "#a0785a",
  "#d4b01c",
  "#8593a5",
] as const;

interface TimeChartProps {
  /** What the chart shows, for screen readers. */
  label: string;
  kind: "bars" | "lines";
  data: ChartData;
  height: number;
  /** Called when the user drags across the chart. */
  onZoom?(from: number, to: number): void;
  /** Called when the user clicks a series in the legend. */
  onSelectSeries?(label: string): void;
}

const MIN_DRAG_PIXELS = 4;

export function TimeChart({ label, kind, data, height, onZoom, onSelectSeries }: TimeChartProps): VNode {
  const container = useRef<HTMLDivElement>(null);
  const latestOnZoom = useRef(onZoom);
  latestOnZoom.current = onZoom;
  const [cursorIndex, setCursorIndex] = useState<number>();
  const canZoom = onZoom !== undefined;

  useLayoutEffect(() => {
    const element = container.current;
    if (!element) return;
    const hooks: uPlot.Hooks.Arrays = {
      setCursor: [({ cursor }) => setCursorIndex(cursor.idx ?? undefined)],
      setSelect: [
        (chart) => {
          const { left, width } = chart.select;
          chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width >= MIN_DRAG_PIXELS)
            latestOnZoom.current?.(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
        },
      ],
    };
    const options = { ...chartOptions(element, kind, data, canZoom), width: element.clientWidth, height, hooks };
    const chart = new uPlot(options, alignedData(kind, data), element);
    const resizeObserver = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height }));
    resizeObserver.observe(element);
    const colorScheme = matchMedia("(prefers-color-scheme: dark)");
    const redraw = (): void => chart.redraw(false);
    colorScheme.addEventListener("change", redraw);
    return () => {
      colorScheme.removeEventListener("change", redraw);
      resizeObserver.disconnect();
      chart.destroy();
    };
  }, [kind, data, height, canZoom]);

  const cursorTime = cursorIndex === undefined ? undefined : data.times[cursorIndex];
  // Without a cursor, bars show their total. A total of lines, which may be averages, would mean nothing.
  const legendValue = ({ values }: Series): number | null | undefined => {
    if (cursorIndex !== undefined) return values[cursorIndex];
    return kind === "bars" ? values.reduce<number>((sum, value) => sum + (value ?? 0), 0) : undefined;
  };
  return (
    <div class="chart">
      <div ref={container} class={canZoom ? "plot zoomable" : "plot"} role="img" aria-label={label} />
      <div class="legend">
        {data.series.map((series) => {
          const value = legendValue(series);
          const content = (
            <>
              <span class="swatch" style={{ background: series.color }} />
              <bdi class="truncate">{series.label}</bdi>
              {value != null && <span class="muted number">{formatNumber(value)}</span>}
            </>
          );
          return onSelectSeries ? (
            <button key={series.label} type="button" class="legend-item" onClick={() => onSelectSeries(series.label)}>
              {content}
            </button>
          ) : (
            <span key={series.label} class="legend-item">
              {content}
            </span>
          );
        })}
        {cursorTime !== undefined && <span class="cursor-time muted number">{formatTime(cursorTime)}</span>}
      </div>
    </div>
  );
}

/** uPlot does not stack. So each bar is as tall as all those below it together, and the tallest is drawn first. */
function alignedData(
  kind: TimeChartProps["kind"],
  { times, intervalMilliseconds, series }: ChartData,
): uPlot.AlignedData {
  const middles = times.map((time) => time + intervalMilliseconds / 2);
  if (kind === "lines") return [middles, ...series.map(({ values }) => values).reverse()];
  let below = times.map(() => 0);
  const stacked = series.map(({ values }) => {
    below = below.map((total, index) => total + (values[index] ?? 0));
    return below.map((total, index) => (values[index] ? total : null));
  });
  return [middles, ...stacked.reverse()];
}

function chartOptions(
  element: HTMLElement,
  kind: TimeChartProps["kind"],
  { times, intervalMilliseconds, series }: ChartData,
  canZoom: boolean,
): Omit<uPlot.Options, "width" | "height"> {
  // A canvas cannot use CSS variables, so it takes its colours from the element, each time that it is drawn.
  const style = getComputedStyle(element);
  const axis = { stroke: () => style.color, font: `11px ${style.fontFamily}`, ticks: { show: false }, gap: 4 };
  const bars = uPlot.paths.bars?.({ size: [0.86, 60], gap: 0 });
  return {
    ms: 1,
    legend: { show: false },
    padding: [8, 20, 0, 0],
    cursor: { y: false, points: { show: false }, drag: { x: canZoom, y: false, setScale: false } },
    scales: {
      x: { range: [times[0] ?? 0, (times.at(-1) ?? 0) + intervalMilliseconds] },
      y: { range: (_, min, max) => [Math.min(0, min ?? 0), max > 0 ? max * 1.05 : 1] },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 80,
        grid: { show: false },
        values: (_, ticks, __, ___, step) => tickLabels(ticks, step),
      },
      {
        ...axis,
        size: 44,
        space: 24,
        grid: { stroke: () => style.borderTopColor, width: 1 },
        values: (_, ticks) => ticks.map((tick) => (kind === "bars" && tick % 1 !== 0 ? "" : formatCompact(tick))),
      },
    ],
    series: [
      {},
      ...series.toReversed().map(({ color, values }) =>
        kind === "bars"
          ? { fill: color, width: 0, paths: bars, points: { show: false } }
          : // A value between two gaps has no line, so a series with gaps gets dots.
            { stroke: color, width: 1.5, points: { show: values.includes(null), size: 3, fill: color } },
      ),
    ],
  };
}

/** A tick at midnight shows the date, and any other shows as much of the time as the step between ticks needs. */
function tickLabels(ticks: number[], step: number): string[] {
  return ticks.map((tick) => {
    const [date = "", clock = ""] = formatTime(tick, "millisecond").split(" ");
    if (step >= 28 * 86_400_000) return date.slice(0, 7);
    if (clock === "00:00:00.000" || step >= 86_400_000)
      return new Date(tick).toLocaleDateString("en", { month: "short", day: "numeric" });
    return clock.slice(0, step >= 60_000 ? 5 : step >= 1000 ? 8 : 12);
  });
}
