/** The filters that a click on a value adds, and their translations for the address, the API and DQL. */
import type { Filter } from "../generated/operations.js";

/** `is` and `not` compare the whole value. `has` and `lacks` look for an element of an array. */
export const OPERATORS = { is: "=", not: "≠", has: "has", lacks: "lacks" } as const;

export interface FieldFilter {
  field: string;
  operator: keyof typeof OPERATORS;
  value: unknown;
}

export const BUCKET_FIELD = "dt.system.bucket";

function parseValue(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Writes a string as it is, unless it would be read back as JSON, as `"404"` would. */
export function valueText(value: unknown): string {
  return typeof value === "string" && value !== "" && parseValue(value) === value ? value : JSON.stringify(value);
}

/** In the address, a filter looks like `is.service.name=cart` or `not.http.status_code=200`. */
export function toParameter({ field, operator, value }: FieldFilter): [string, string] {
  return [`${operator}.${field}`, valueText(value)];
}

export function fromParameter([name, text]: [string, string]): FieldFilter[] {
  const [, operator, field] = /^(is|not|has|lacks)\.(.+)$/s.exec(name) ?? [];
  return field ? [{ field, operator: operator as FieldFilter["operator"], value: parseValue(text) }] : [];
}

/** Adds filters. A new filter replaces any other on the same field and value, such as its opposite. */
export function withFilters(filters: readonly FieldFilter[], added: readonly FieldFilter[]): FieldFilter[] {
  const key = ({ field, value }: FieldFilter): string => JSON.stringify([field, value]);
  const addedKeys = new Set(added.map(key));
  return [...filters.filter((filter) => !addedKeys.has(key(filter))), ...added];
}

/** A field has only one value, so several `is` filters on it are alternatives. All other filters must match together. */
function alternatives(filters: readonly FieldFilter[]): FieldFilter[][] {
  return [...Map.groupBy(filters, (filter) => (filter.operator === "is" ? filter.field : filter)).values()];
}

export function toApiFilter(filters: readonly FieldFilter[]): Filter | undefined {
  const test = ({ field, operator, value }: FieldFilter): Filter => {
    if (operator === "not" || operator === "lacks")
      return { not: test({ field, operator: operator === "not" ? "is" : "has", value }) };
    return operator === "is" ? { field, in: [value] } : { field, matches: [String(value)] };
  };
  return filters.length > 0 ? { and: alternatives(filters).map((group) => ({ or: group.map(test) })) } : undefined;
}

function dqlLiteral(value: unknown): string {
  return Array.isArray(value) ? `array(${value.map(dqlLiteral).join(", ")})` : JSON.stringify(value);
}

/** Field names that DQL would read as something else, unless they are in backticks. */
const DQL_KEYWORDS = /^(?:and|or|xor|not|in|mod|true|false|null)$/i;

export function dqlFieldName(field: string): string {
  const isPlain = /^[a-z_]\w*(?:\.[a-z_]\w*)*$/i.test(field) && !DQL_KEYWORDS.test(field);
  return isPlain ? field : `\`${field.replace(/[`\\]/g, "\\$&")}\``;
}

/** Writes a search as a DQL query, as a start for the user to edit. */
export function toDql(table: string, search: string, filters: readonly FieldFilter[]): string {
  const condition = ({ field, operator, value }: FieldFilter): string => {
    const [name, literal] = [dqlFieldName(field), dqlLiteral(value)];
    // In DQL a comparison with an absent field is null, whereas an excluding filter keeps such a record.
    return {
      is: `${name} == ${literal}`,
      not: `isNull(${name}) or ${name} != ${literal}`,
      has: `in(${literal}, ${name})`,
      lacks: `isNull(${name}) or not in(${literal}, ${name})`,
    }[operator];
  };
  return [
    `fetch ${table}`,
    ...(search === "" ? [] : [`search ${JSON.stringify(`*${search}*`)}`]),
    ...alternatives(filters).map((group) => `filter ${group.map(condition).join(" or ")}`),
    "sort timestamp desc",
    "limit 100",
  ].join("\n| ");
}
