/** JSON text from the database, on its way into a response without being parsed and written again. */
class RawJson {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  toJSON(): unknown {
    return JSON.parse(this.text);
  }
}

/** All the fields, or those that `only` names. */
export function fieldsOf(json: string, only: readonly string[] | null | undefined): unknown {
  if (!only) return new RawJson(json);
  const fields: Record<string, unknown> = JSON.parse(json);
  return Object.fromEntries(only.filter((name) => Object.hasOwn(fields, name)).map((name) => [name, fields[name]]));
}

/** `JSON.stringify` for a result that may hold RawJson. */
export function stringifyResult(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (value instanceof RawJson) return value.text;
  let text = "";
  if (Array.isArray(value)) {
    for (const item of value) text += `${text ? "," : ""}${stringifyResult(item)}`;
    return `[${text}]`;
  }
  const object = value as Record<string, unknown>;
  if (typeof object.toJSON === "function") return JSON.stringify(value);
  for (const key of Object.keys(object)) {
    if (object[key] !== undefined) text += `${text ? "," : ""}${JSON.stringify(key)}:${stringifyResult(object[key])}`;
  }
  return `{${text}}`;
}
