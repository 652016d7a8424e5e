/** A time series in the terminal. It draws the first aggregate, or else the count. */
import stringWidth from "string-width";
import { heading } from "./print.js";
import { tableLayout, textOf } from "./rows.js";
import type { Summary, SummaryRow } from "./summary.js";

const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1e3, m: 6e4, h: 3.6e6, d: 8.64e7, w: 6.048e8 };
const EIGHTHS = ["", ..."▏▎▍▌▋▊▉"];
const LEVELS = [..."▁▂▃▄▅▆▇█"];
const LONGEST_GAP_SHOWN = 5;
const NARROWEST = 20;

export function drawSeries(summary: Summary, interval: string, width: number): string {
  const [, amount = "1", unit = ""] = /^(\d+)([a-z]+)$/.exec(interval) ?? [];
  const step = Number(amount) * (UNIT_MS[unit] ?? 1000);
  const [header = "", ...lines] = (summary.by.length > 0 ? sparklines : bars)(summary, step, width);
  return `${[heading(header), ...lines].join("\n")}\n`;
}

function drawn({ measures: [first] }: Summary, row: SummaryRow): number | null {
  return first === undefined ? row.count : (row.values[first] ?? null);
}

function timeOf(row: SummaryRow | undefined): number {
  return Date.parse(row?.time ?? "");
}

function label(time: number): string {
  return new Date(time).toISOString().replace(".000Z", "Z");
}

/** Six digits are as many as a reader compares. */
export function rounded(value: unknown): unknown {
  if (typeof value !== "number" || Number.isInteger(value)) return value;
  return Number(Math.abs(value) >= 1000 ? value.toFixed(2) : value.toPrecision(6));
}

/** A line for each interval. The server leaves out empty ones, without which a pause would not show. */
function bars(summary: Summary, step: number, width: number): string[] {
  const points: { cells: unknown[]; value: number }[] = [];
  let expected = timeOf(summary.rows[0]);
  for (const row of summary.rows) {
    const gap = Math.round((timeOf(row) - expected) / step);
    if (gap > LONGEST_GAP_SHOWN) points.push({ cells: [`(${gap} empty)`], value: 0 });
    else
      for (let empty = 0; empty < gap; empty++) points.push({ cells: [label(expected + empty * step), 0], value: 0 });
    const measures = summary.measures.map((name) => rounded(row.values[name]));
    points.push({ cells: [label(timeOf(row)), row.count, ...measures], value: drawn(summary, row) ?? 0 });
    expected = timeOf(row) + step;
  }
  const [header = "", ...lines] = tableLayout()([
    ["time", "count", ...summary.measures],
    ...points.map((point) => point.cells),
  ]);
  const room = Math.max(NARROWEST, width - stringWidth(header) - 3);
  const highest = points.reduce((most, point) => Math.max(most, Math.abs(point.value)), 0);
  const bar = (value: number): string => {
    const eighths = Math.max(1, Math.round((Math.abs(value) / highest) * room * 8));
    return value < 0 ? "░".repeat(Math.ceil(eighths / 8)) : "█".repeat(eighths >> 3) + EIGHTHS[eighths & 7];
  };
  return [header, ...points.map(({ value }, index) => `${lines[index]}${value === 0 ? "" : `  ${bar(value)}`}`)];
}

/** A line for each group, all on one scale. */
function sparklines(summary: Summary, step: number, width: number): string[] {
  const groups = new Map<string, SummaryRow[]>();
  for (const row of summary.rows) {
    const key = JSON.stringify(row.group);
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  const valuesOf = (rows: SummaryRow[]): number[] => rows.flatMap((row) => drawn(summary, row) ?? []);
  const total = (rows: SummaryRow[]): number => rows.reduce((sum, row) => sum + row.count, 0);
  const series = [...groups.values()].sort((a, b) => total(b) - total(a));
  const [header = "", ...labels] = tableLayout()([
    [...summary.by, "count", "peak"],
    ...series.map((rows) => [
      ...summary.by.map((name) => textOf(rows[0]?.group[name]) || "(none)"),
      total(rows),
      valuesOf(rows).length > 0 ? rounded(Math.max(...valuesOf(rows))) : "-",
    ]),
  ]);

  const [start, end] = [timeOf(summary.rows[0]), timeOf(summary.rows.at(-1))];
  const intervals = Math.round((end - start) / step) + 1;
  const merged = Math.ceil(intervals / Math.max(NARROWEST, width - stringWidth(header) - 3));
  const [low, high] = [Math.min(0, ...valuesOf(summary.rows)), Math.max(0, ...valuesOf(summary.rows))];
  const line = (rows: SummaryRow[]): string => {
    const levels: number[] = new Array(Math.ceil(intervals / merged)).fill(-1);
    for (const row of rows) {
      const value = drawn(summary, row);
      const cell = Math.floor(Math.round((timeOf(row) - start) / step) / merged);
      const level = value === null ? -1 : Math.round(((value - low) / (high - low || 1)) * (LEVELS.length - 1));
      levels[cell] = Math.max(levels[cell] ?? -1, level);
    }
    return levels.map((level) => LEVELS[level] ?? "·").join("");
  };
  return [
    `${header}  ${summary.measures[0] ?? "count"} over time`,
    ...series.map((rows, index) => `${labels[index]}  ${line(rows)}`),
    `From ${label(start)} to ${label(end + step)}.${merged > 1 ? ` A mark is the highest of ${merged} intervals.` : ""}`,
  ];
}
