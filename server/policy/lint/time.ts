import { DAY_MS, parseDate, parseDateTime } from "../../core/calendar.js";
import type { Condition } from "../syntax/ast.js";

/** The instants at which a condition on the date holds: from `start`, up to but not at `end`. */
export function periodOf({ attribute, operator, values }: Condition): { start: number; end: number } | undefined {
  const isDate = attribute.text === "global:date";
  if (!isDate && attribute.text !== "global:date-time") return undefined;
  const start = (isDate ? parseDate : parseDateTime)(values[0]?.text ?? "");
  if (start === undefined) return undefined;
  const end = start + (isDate ? DAY_MS : 1);
  if (operator?.kind === "<") return { start: -Infinity, end: start };
  if (operator?.kind === ">") return { start: end, end: Infinity };
  return operator?.kind === "=" ? { start, end } : undefined;
}
