import { badInput, quoted } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { isObject, scalarProblem, textProblem } from "../core/storable.js";

/** Why one record cannot be stored. */
export class RecordProblem extends Error {
  readonly field: string | undefined;
  readonly details: {
    reason: "invalid" | "expired" | "limit";
    limit?: keyof Limits;
    max?: number;
    retentionDays?: number;
  };

  /** `message` continues "Record 3, field "x"" or, without a field, "Record 3". */
  constructor(field: string | undefined, message: string, details: RecordProblem["details"] = { reason: "invalid" }) {
    super(message);
    this.field = field?.toWellFormed();
    this.details = details;
  }

  describe(subject: string): string {
    return `${subject}${this.field === undefined ? "" : `, field ${quoted(this.field)},`} ${this.message}.`;
  }
}

const MAX_NAME_LENGTH = 1000;

/**
 * Checks an object, and flattens its nested objects to dotted names. Arrays stay as they are. The key `omit` is left
 * out. The result inherits nothing, so `__proto__` is a name like any other.
 */
export function flatten(input: Record<string, unknown>, limits: Limits, omit?: string): Record<string, unknown> {
  const fields: Record<string, unknown> = new Bare();
  let count = 0;
  function add(object: Record<string, unknown>, prefix: string, depth: number): void {
    for (const key of Object.keys(object)) {
      const value = object[key];
      if (value === undefined || (depth === 1 && key === omit)) continue;
      const name = prefix + key;
      const problem =
        key === ""
          ? "is empty"
          : name.length > MAX_NAME_LENGTH
            ? `is longer than ${MAX_NAME_LENGTH} characters`
            : textProblem(key);
      if (problem) throw new RecordProblem(name, `has a name that ${problem}`);
      if (isObject(value) && Object.keys(value).length > 0) {
        checkDepth(name, depth + 1, limits);
        add(value, `${name}.`, depth + 1);
        continue;
      }
      checkValue(value, name, depth, limits);
      if (fields[name] !== undefined) throw new RecordProblem(name, "is given twice: once nested, and once with dots");
      if (++count > limits.fieldsPerRecord) throw pastLimit(name, "is one field too many", "fieldsPerRecord", limits);
      fields[name] = value;
    }
  }
  add(input, "", 1);
  return fields;
}

/** The fields that a record would be stored with. */
export function readFields(record: unknown, limits: Limits): Record<string, unknown> {
  if (!isObject(record)) throw badInput("The record is not a JSON object.");
  try {
    return flatten(record, limits, "timestamp");
  } catch (error) {
    throw error instanceof RecordProblem ? badInput(error.describe("The record")) : error;
  }
}

// Objects from Object.create(null) are hash tables, which JSON.stringify takes twice as long over.
const Bare = function Bare() {} as unknown as new () => Record<string, unknown>;
Bare.prototype = Object.create(null);

function checkValue(value: unknown, name: string, depth: number, limits: Limits): void {
  const problem = scalarProblem(value);
  if (problem) throw new RecordProblem(name, problem);
  if (typeof value !== "object" || value === null) return;
  checkDepth(name, depth + 1, limits);
  for (const item of Array.isArray(value) ? value : Object.entries(value).flat())
    checkValue(item, name, depth + 1, limits);
}

function checkDepth(name: string, depth: number, limits: Limits): void {
  if (depth > limits.recordDepth) throw pastLimit(name, "is nested too deeply", "recordDepth", limits);
}

function pastLimit(name: string, message: string, limit: keyof Limits, limits: Limits): RecordProblem {
  return new RecordProblem(name, `${message}; the limit (${limit}) is ${limits[limit]}`, {
    reason: "limit",
    limit,
    max: limits[limit],
  });
}
