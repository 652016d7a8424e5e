/**
 * Draws a time series in the terminal: as bars, or with `--by` as one sparkline for each group. The value that is drawn
 * is the first aggregate, or the count if there is none.
 */
import stringWidth from "string-width";
import { heading } from "./print.js";
import { cellText } from "./rows.js";
import type { SummaryResponse, SummaryResponseRow } from "./summary.js";
import { tableLayout } from "./table-layout.js";

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, h: 3.6e6, d: 8.64e7, w: 6.048e8 };
const PARTIAL_BLOCKS = ["", ..."▏▎▍▌▋▊▉"];
export const SPARKLINE_LEVELS: readonly string[] = [..."▁▂▃▄▅▆▇█"];
/** A longer run of empty intervals is collapsed into one line. */
const MAX_EMPTY_INTERVALS_SHOWN = 5;
export const MIN_CHART_WIDTH = 20;

export function drawSeries(summary: SummaryResponse, interval: string, width: number): string {
  const [, amount = "1", unit = ""] = /^(\d+)([a-z]+)$/.exec(interval) ?? [];
  const step = Number(amount) * (UNIT_MS[unit] ?? 1000);
  const [header = "", ...lines] = (summary.by.length > 0 ? sparklines : bars)(summary, step, width);
  return `${[heading(header), ...lines].join("\n")}\n`;
}

function plottedValue({ measures: [first] }: SummaryResponse, row: SummaryResponseRow): number | null {
  return first === undefined ? row.count : (row.values[first] ?? null);
}

function rowTime(row: SummaryResponseRow | undefined): number {
  return Date.parse(row?.time ?? "");
}

function timeLabel(time: number): string {
  return new Date(time).toISOString().replace(".000Z", "Z");
}

/** Rounds a fraction for display, to six significant digits, or to two decimal places from 1000 up. */
export function roundForDisplay(value: unknown): unknown {
  if (typeof value !== "number" || Number.isInteger(value)) return value;
  return Number(Math.abs(value) >= 1000 ? value.toFixed(2) : value.toPrecision(6));
}

/** Draws one bar for each interval. The server omits empty intervals, so they are added here to make gaps visible. */
function bars(summary: SummaryResponse, step: number, width: number): string[] {
  const points: { cells: unknown[]; value: number }[] = [];
  let expected = rowTime(summary.rows[0]);
  for (const row of summary.rows) {
    const gap = Math.round((rowTime(row) - expected) / step);
    if (gap > MAX_EMPTY_INTERVALS_SHOWN) points.push({ cells: [`(${gap} empty)`], value: 0 });
    else
      for (let empty = 0; empty < gap; empty++)
        points.push({ cells: [timeLabel(expected + empty * step), 0], value: 0 });
    const measures = summary.measures.map((name) => roundForDisplay(row.values[name]));
    points.push({ cells: [timeLabel(rowTime(row)), row.count, ...measures], value: plottedValue(summary, row) ?? 0 });
    expected = rowTime(row) + step;
  }
  const [header = "", ...lines] = tableLayout()([
    ["time", "count", ...summary.measures],
    ...points.map((point) => point.cells),
  ]);
  const chartWidth = Math.max(MIN_CHART_WIDTH, width - stringWidth(header) - 3);
  const highest = points.reduce((most, point) => Math.max(most, Math.abs(point.value)), 0);
  const bar = (value: number): string => {
    const eighths = Math.max(1, Math.round((Math.abs(value) / highest) * chartWidth * 8));
    return value < 0
      ? "░".repeat(Math.ceil(eighths / 8))
      : "█".repeat(Math.floor(eighths / 8)) + PARTIAL_BLOCKS[eighths % 8];
  };
  return [header, ...points.map(({ value }, index) => `${lines[index]}${value === 0 ? "" : `  ${bar(value)}`}`)];
}

/**
 * Draws one sparkline for each group, all on the same scale. If the terminal is too narrow, intervals share a
 * character.
 */
function sparklines(summary: SummaryResponse, step: number, width: number): string[] {
  const groups = new Map<string, SummaryResponseRow[]>();
  for (const row of summary.rows) {
    const key = JSON.stringify(row.group);
    const rows = groups.get(key) ?? [];
    rows.push(row);
    groups.set(key, rows);
  }
  const plottedValues = (rows: SummaryResponseRow[]): number[] =>
    rows.flatMap((row) => plottedValue(summary, row) ?? []);
  const total = (rows: SummaryResponseRow[]): number => rows.reduce((sum, row) => sum + row.count, 0);
  const series = [...groups.values()].sort((a, b) => total(b) - total(a));
  const [header = "", ...labels] = tableLayout()([
    [...summary.by, "count", "peak"],
    ...series.map((rows) => [
      ...summary.by.map((name) => cellText(rows[0]?.group[name]) || "(none)"),
      total(rows),
      plottedValues(rows).length > 0 ? roundForDisplay(Math.max(...plottedValues(rows))) : "-",
    ]),
  ]);

  const [start, end] = [rowTime(summary.rows[0]), rowTime(summary.rows.at(-1))];
  const intervals = Math.round((end - start) / step) + 1;
  const intervalsPerCell = Math.ceil(intervals / Math.max(MIN_CHART_WIDTH, width - stringWidth(header) - 3));
  const [low, high] = [Math.min(0, ...plottedValues(summary.rows)), Math.max(0, ...plottedValues(summary.rows))];
  const line = (rows: SummaryResponseRow[]): string => {
    const levels: number[] = new Array(Math.ceil(intervals / intervalsPerCell)).fill(-1);
    for (const row of rows) {
      const value = plottedValue(summary, row);
      const cell = Math.floor(Math.round((rowTime(row) - start) / step) / intervalsPerCell);
      const level =
        value === null ? -1 : Math.round(((value - low) / (high - low || 1)) * (SPARKLINE_LEVELS.length - 1));
      levels[cell] = Math.max(levels[cell] ?? -1, level);
    }
    return levels.map((level) => SPARKLINE_LEVELS[level] ?? "·").join("");
  };
  return [
    `${header}  ${summary.measures[0] ?? "count"} over time`,
    ...series.map((rows, index) => `${labels[index]}  ${line(rows)}`),
    `From ${timeLabel(start)} to ${timeLabel(end + step)}.${intervalsPerCell > 1 ? ` Each character shows the highest of ${intervalsPerCell} intervals.` : ""}`,
  ];
}
