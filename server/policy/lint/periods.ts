import { DAY_MS, parseDate, parseDateTime } from "../../core/calendar.js";
import type { Condition } from "../syntax/ast.js";

/**
 * Returns the period in which a condition on `global:date` or `global:date-time` is true, in epoch milliseconds.
 * `start` is inclusive and `end` is exclusive. Any other condition, or a malformed one, has no period.
 */
export function conditionPeriod({
  attribute,
  operator,
  values,
}: Condition): { start: number; end: number } | undefined {
  const isDate = attribute.text === "global:date";
  if (!isDate && attribute.text !== "global:date-time") return undefined;
  const start = (isDate ? parseDate : parseDateTime)(values[0]?.text ?? "");
  if (start === undefined) return undefined;
  const end = start + (isDate ? DAY_MS : 1);
  if (operator?.kind === "<") return { start: -Infinity, end: start };
  if (operator?.kind === ">") return { start: end, end: Infinity };
  return operator?.kind === "=" ? { start, end } : undefined;
}
