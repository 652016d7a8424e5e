/** Formats the result of a DQL query as a table, a chart, CSV or Grail's JSON. */
import stringWidth from "string-width";
import { printable } from "../../app/terminal.js";
import type { GrailResult, GrailType, GrailTypeRange } from "../../dql/result.js";
import { MIN_CHART_WIDTH, roundForDisplay, SPARKLINE_LEVELS } from "../query/chart.js";
import { heading, render } from "../query/print.js";
import { cellText, type OutputRow } from "../query/rows.js";
import { tableLayout } from "../query/table-layout.js";

export type ResultFormat = "table" | "chart" | "csv" | "json";
export type PrintableResult = GrailResult & { columns: string[] };

/** Log records with more fields than this are printed as `pail query` prints them, with most fields after the text. */
const MAX_LOG_COLUMNS = 6;
const DURATION_UNITS = [
  ["h", 3.6e12],
  ["m", 6e10],
  ["s", 1e9],
  ["ms", 1e6],
  ["us", 1e3],
] as const;

export async function* renderResult(
  { columns, ...result }: PrintableResult,
  format: ResultFormat | undefined,
  width: number,
): AsyncGenerator<string> {
  if (format === "json") {
    yield `${JSON.stringify(result, null, 2).split("\n").map(printable).join("\n")}\n`;
    return;
  }
  const rows = result.records.map((record, index) => {
    const mappings = mappingsAt(result.types, index);
    return new Map(
      columns
        .filter((name) => Object.hasOwn(record, name))
        .map((name) => [name, displayValue(record[name], mappings[name], format !== "csv")]),
    );
  });
  const measures = seriesColumns(rows, columns);
  if (format === "chart" && measures.length === 0 && rows.length > 0)
    throw new Error("Only time series can be drawn as a chart. Use `makeTimeseries` or `timeseries` in the query.");
  if (measures.length > 0 && (format ?? "chart") === "chart") yield drawChart(rows, columns, measures, width);
  else if (format === "csv")
    yield* render([rows], { url: "", format, fields: columns.length > 0 ? columns : undefined });
  else {
    const isWideLog = columns.includes("content") && columns.length > MAX_LOG_COLUMNS;
    yield* render([rows], { url: "", format: "table", fields: isWideLog ? undefined : columns });
  }
}

/** The ranges are in order and there may be one for each record, so this is a binary search. */
function mappingsAt(ranges: readonly GrailTypeRange[], index: number): GrailTypeRange["mappings"] {
  let [low, high] = [0, ranges.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ranges[middle]?.indexRange?.[1] ?? index) < index) low = middle + 1;
    else high = middle;
  }
  return ranges[low]?.mappings ?? {};
}

/** Grail's JSON holds longs and durations as strings. They become numbers again where no digit is lost. */
function displayValue(value: unknown, { type, types = [] }: GrailType = { type: "" }, forPeople = false): unknown {
  if (Array.isArray(value))
    return value.map((element, index) => displayValue(element, mappingsAt(types, index).element, forPeople));
  if (type === "record") {
    const members = Object.entries(value as object);
    const mappings = mappingsAt(types, 0);
    return Object.fromEntries(members.map(([name, member]) => [name, displayValue(member, mappings[name], forPeople)]));
  }
  if (forPeople && type === "duration") {
    const [unit, nanos] = DURATION_UNITS.find(([, length]) => Math.abs(Number(value)) >= length) ?? ["ns", 1];
    return `${roundForDisplay(Number(value) / nanos)}${unit}`;
  }
  if (forPeople && type === "timeframe") {
    const { start, end } = value as { start: string; end: string };
    return `${start}/${end}`.replaceAll(".000000000", "");
  }
  if (forPeople && type === "timestamp") return String(value).replace(/(\.\d{3})0{6}/, "$1");
  return (type === "long" || type === "duration") && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** Returns the columns that hold a series of numbers in every row. There are none unless the rows are time series. */
function seriesColumns(rows: readonly OutputRow[], columns: readonly string[]): string[] {
  if (rows.length === 0 || !columns.includes("timeframe") || !columns.includes("interval")) return [];
  const isSeries = (value: unknown): boolean =>
    Array.isArray(value) && value.every((point) => point === null || typeof point === "number");
  return columns.filter((name) => rows.every((row) => isSeries(row.get(name))));
}

/** Draws a sparkline for each row and measure. The lines of one measure share a scale. */
function drawChart(rows: readonly OutputRow[], columns: string[], measures: string[], width: number): string {
  const labels = columns.filter((name) => !["timeframe", "interval", ...measures].includes(name));
  const series = measures.flatMap((measure) => {
    const lines = rows.map((row) => ({ row, points: row.get(measure) as (number | null)[] }));
    const scale = rangeOf([0, ...lines.flatMap(({ points }) => points)]);
    return lines.map((line) => ({ ...line, measure, scale }));
  });
  const [header = "", ...texts] = tableLayout()([
    [...labels, "series", "peak"],
    ...series.map(({ row, measure, points }) => [
      ...labels.map((name) => cellText(row.get(name)) || "(none)"),
      measure,
      roundForDisplay(rangeOf(points)?.high) ?? "-",
    ]),
  ]);
  const pointCount = series.reduce((most, { points }) => Math.max(most, points.length), 1);
  const pointsPerCell = Math.ceil(pointCount / Math.max(MIN_CHART_WIDTH, width - stringWidth(header) - 3));
  const lines = series.map(({ points, scale: { low, high } = { low: 0, high: 0 } }, index) => {
    let sparkline = "";
    for (let start = 0; start < points.length; start += pointsPerCell) {
      const peak = rangeOf(points.slice(start, start + pointsPerCell))?.high;
      const level =
        peak === undefined ? -1 : Math.round(((peak - low) / (high - low || 1)) * (SPARKLINE_LEVELS.length - 1));
      sparkline += SPARKLINE_LEVELS[level] ?? "·";
    }
    return `${texts[index]}  ${sparkline}`;
  });
  const [start, end] = cellText(rows[0]?.get("timeframe")).split("/");
  const range = `From ${start} to ${end}, in steps of ${cellText(rows[0]?.get("interval"))}.`;
  const merged = pointsPerCell > 1 ? ` Each character shows the highest of ${pointsPerCell} steps.` : "";
  return `${[heading(header), ...lines, printable(range) + merged].join("\n")}\n`;
}

function rangeOf(points: readonly (number | null)[]): { low: number; high: number } | undefined {
  const numbers = points.filter((point) => point !== null);
  if (numbers.length === 0) return undefined;
  return { low: numbers.reduce((a, b) => Math.min(a, b)), high: numbers.reduce((a, b) => Math.max(a, b)) };
}
