import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { printable } from "../../core/printable.js";
import type { LogRecord } from "../generated/operations.js";
import { cellText, formatTime } from "../ui/format.js";
import { Highlighted } from "./highlighted.js";
import { classOfLevel } from "./levels.js";
import { columnValue, summaryText } from "./record-columns.js";
import { fieldsOf } from "./use-records.js";

interface RecordLineProps {
  record: LogRecord;
  columns: readonly string[];
  search: string;
  isExpanded: boolean;
  isActive: boolean;
  onToggle(id: string): void;
}

/** No screen is wider than this, and a record can have megabytes. */
const MAX_LINE_LENGTH = 500;

/** One record on one line. Scrolling renders the list again and again, so a line is rebuilt only if it has changed. */
export function RecordLine({ record, columns, search, isExpanded, isActive, onToggle }: RecordLineProps): VNode {
  return useMemo(() => {
    const fields = fieldsOf(record);
    const cell = (text: string): VNode => (
      <Highlighted text={printable(text.slice(0, MAX_LINE_LENGTH))} search={search} />
    );
    return (
      <button
        type="button"
        class={`record-line level-${classOfLevel(fields.get("loglevel")).name.toLowerCase()}`}
        aria-expanded={isExpanded}
        tabIndex={isActive ? 0 : -1}
        onClick={() => onToggle(record.id)}
      >
        <time class="muted" dateTime={record.timestamp}>
          {formatTime(record.timestamp, "millisecond")}
        </time>
        {columns.map((column) => (
          <span key={column} class={column === "loglevel" ? "truncate level" : "truncate"}>
            {cell(cellText(columnValue(record, fields, column)))}
          </span>
        ))}
        <span class="truncate summary">{cell(summaryText(fields, columns))}</span>
      </button>
    );
  }, [record, columns, search, isExpanded, isActive, onToggle]);
}
