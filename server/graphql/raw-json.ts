/**
 * PostgreSQL returns a record's fields as JSON text. This file copies that text into the response, which saves parsing
 * it and serialising it again for every record.
 */

/** Text that is already valid JSON. Plain `JSON.stringify` also handles it correctly, but parses it first. */
class RawJson {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  toJSON(): unknown {
    return JSON.parse(this.text);
  }
}

/** Returns the value of a `fields` field: all the fields in `json`, or just those that `only` names. */
export function fieldsForResponse(json: string, only: readonly string[] | null | undefined): unknown {
  if (!only) return new RawJson(json);
  const fields: Record<string, unknown> = JSON.parse(json);
  return Object.fromEntries(only.filter((name) => Object.hasOwn(fields, name)).map((name) => [name, fields[name]]));
}

/** Works like `JSON.stringify`, but inserts the text of each RawJson as it is. */
export function stringifyWithRawJson(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (value instanceof RawJson) return value.text;
  let text = "";
  if (Array.isArray(value)) {
    for (const item of value) text += `${text ? "," : ""}${stringifyWithRawJson(item)}`;
    return `[${text}]`;
  }
  const object = value as Record<string, unknown>;
  if (typeof object.toJSON === "function") return JSON.stringify(value);
  for (const key of Object.keys(object)) {
    if (object[key] !== undefined)
      text += `${text ? "," : ""}${JSON.stringify(key)}:${stringifyWithRawJson(object[key])}`;
  }
  return `{${text}}`;
}
