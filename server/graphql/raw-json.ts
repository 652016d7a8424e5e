/**
 * PostgreSQL returns a record's fields as JSON text. This file copies that text into the response, which saves parsing
 * it and serialising it again for every record.
 */
import type { ResponseBudget } from "../core/response-budget.js";

/** Text that is already valid JSON. Plain `JSON.stringify` also handles it correctly, but parses it first. */
export class RawJson {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  toJSON(): unknown {
    return JSON.parse(this.text);
  }
}

/**
 * Works like `JSON.stringify`, but inserts the text of each RawJson as it is. Each key and value is counted against
 * `budget` as it is written, so that a text that is too large is never finished.
 */
export function stringifyWithRawJson(value: unknown, budget?: ResponseBudget): string {
  if (typeof value !== "object" || value === null) return counted(JSON.stringify(value) ?? "null", budget);
  if (value instanceof RawJson) return counted(value.text, budget);
  let text = "";
  if (Array.isArray(value)) {
    for (const item of value) text += `${text ? "," : ""}${stringifyWithRawJson(item, budget)}`;
    return `[${text}]`;
  }
  const object = value as Record<string, unknown>;
  if (typeof object.toJSON === "function") return counted(JSON.stringify(value), budget);
  for (const key of Object.keys(object)) {
    if (object[key] !== undefined)
      text += `${text ? "," : ""}${counted(JSON.stringify(key), budget)}:${stringifyWithRawJson(object[key], budget)}`;
  }
  return `{${text}}`;
}

function counted(text: string, budget: ResponseBudget | undefined): string {
  budget?.countWritten(Buffer.byteLength(text));
  return text;
}
