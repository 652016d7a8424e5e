/** Reads a DQL result. Grail's form writes a long or a duration as a string, and lists the types apart from the records. */

import { csvCell } from "../../core/csv-cell.js";
import { printable } from "../../core/printable.js";
import type { GrailType, GrailTypeRange } from "../../dql/result.js";
import type { DqlResult } from "../generated/operations.js";
import { cellText, formatDuration, formatNumber, formatTime } from "../ui/format.js";
import { type ChartData, SERIES_COLORS } from "../ui/time-chart.js";
import { classOfLevel, OTHER_LEVELS } from "./levels.js";

export interface Cell {
  type: string;
  /** A long or a duration is a number here, unless that would lose digits. */
  value: unknown;
}

export interface ResultTable {
  columns: readonly string[];
  rows: readonly (readonly Cell[])[];
}

function typeAt(ranges: readonly GrailTypeRange[] | undefined, index: number, name: string): GrailType | undefined {
  const range = ranges?.find(({ indexRange }) => !indexRange || (indexRange[0] <= index && index <= indexRange[1]));
  return range && Object.hasOwn(range.mappings, name) ? range.mappings[name] : undefined;
}

function decode(value: unknown, type: GrailType | undefined): unknown {
  if (Array.isArray(value))
    return value.map((element, index) => decode(element, typeAt(type?.types, index, "element")));
  const isWhole = type?.type === "long" || type?.type === "duration";
  return isWhole && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function toTable({ columns, records, types }: DqlResult["dql"]): ResultTable {
  const rows = (types as GrailTypeRange[]).flatMap(({ indexRange: [first, last] = [0, -1], mappings }) =>
    (records as Record<string, unknown>[]).slice(first, last + 1).map((record) =>
      columns.map((column): Cell => {
        const type = Object.hasOwn(mappings, column) ? mappings[column] : undefined;
        return { type: type?.type ?? "undefined", value: type ? decode(record[column], type) : null };
      }),
    ),
  );
  return { columns, rows };
}

export function isNumeric({ type }: Cell): boolean {
  return type === "long" || type === "double" || type === "duration";
}

const MAX_CELL_LENGTH = 500;

export function displayText({ type, value }: Cell): string {
  if (value === null) return "null";
  if (type === "timestamp") return formatTime(String(value), "millisecond");
  if (type === "duration") return formatDuration(Number(value) / 1e6);
  if (type === "timeframe")
    return Object.values(value as Record<string, string>)
      .map((end) => formatTime(end))
      .join(" to ");
  const text = cellText(value);
  return printable(text.length > MAX_CELL_LENGTH ? `${text.slice(0, MAX_CELL_LENGTH)}…` : text);
}

/** As in `pail dql`, a null is an empty cell. */
export function toCsv({ columns, rows }: ResultTable): string {
  return [columns, ...rows.map((row) => row.map(({ value }) => value ?? undefined))]
    .map((values) => `${values.map(csvCell).join(",")}\n`)
    .join("");
}

/** Returns the lines of a result that `makeTimeseries` or `timeseries` made, or undefined for any other result. */
export function toTimeSeries({ columns, rows }: ResultTable): ChartData | undefined {
  const [timeframeAt, intervalAt] = [columns.indexOf("timeframe"), columns.indexOf("interval")];
  const [timeframe, interval] = [rows[0]?.[timeframeAt], rows[0]?.[intervalAt]];
  if (timeframe?.type !== "timeframe" || interval?.type !== "duration") return undefined;
  const series = rows.flatMap((row) => {
    const cells = row.map((cell, index) => ({ ...cell, column: columns[index] ?? "" }));
    const own = cells.filter((_, index) => index !== timeframeAt && index !== intervalAt);
    const isSeries = ({ value }: Cell): boolean =>
      Array.isArray(value) && value.every((point) => point === null || Number.isFinite(Number(point)));
    const [measures, dimensions] = [own.filter(isSeries), own.filter((cell) => !isSeries(cell))];
    return measures.map(({ column, value }) => ({
      label: [...dimensions.map(displayText), ...(measures.length > 1 || dimensions.length === 0 ? [column] : [])].join(
        ", ",
      ),
      values: (value as unknown[]).map((point) => (point === null ? null : Number(point))),
    }));
  });
  if (series.length === 0) return undefined;
  const start = Date.parse((timeframe.value as { start: string }).start);
  const intervalMilliseconds = Number(interval.value) / 1e6;
  const times = (series[0]?.values ?? []).map((_, index) => start + index * intervalMilliseconds);
  // Series that are named after levels keep the histogram's colours, unless two of them would then look alike.
  const levelClasses = new Set(series.map(({ label }) => classOfLevel(label)));
  const isByLevel = levelClasses.size === series.length && [...levelClasses].some((each) => each !== OTHER_LEVELS);
  const colorOf = (label: string, index: number): string =>
    isByLevel ? classOfLevel(label).color : (SERIES_COLORS[index % SERIES_COLORS.length] ?? "");
  return {
    times,
    intervalMilliseconds,
    series: series.map((each, index) => ({ ...each, color: colorOf(each.label, index) })),
  };
}

/** Returns the columns that a bar chart can show, which are those that hold only numbers and have another to label them. */
export function measuresOf({ columns, rows }: ResultTable): string[] {
  if (columns.length < 2) return [];
  const numeric = columns.filter(
    (_, index) =>
      rows.some((row) => row[index]?.value !== null) &&
      rows.every((row) => row[index]?.value === null || isNumeric(row[index] as Cell)),
  );
  // The first column labels the bars, unless no other has numbers.
  return numeric.length > 1 ? numeric.filter((column) => column !== columns[0]) : numeric;
}

export interface Bar {
  label: string;
  value: number;
  text: string;
}

/** Returns a bar for each row. The first column and those without numbers label it. */
export function toBars({ columns, rows }: ResultTable, measure: string): Bar[] {
  const at = columns.indexOf(measure);
  return rows.map((row) => {
    const cell = row[at] as Cell;
    const labels = row.filter((other, index) => index !== at && (index === 0 || !isNumeric(other)));
    const value = Number(cell.value);
    const isPlainNumber = cell.value !== null && cell.type !== "duration";
    return {
      label: labels.map(displayText).join(", "),
      value,
      text: isPlainNumber ? formatNumber(value) : displayText(cell),
    };
  });
}
