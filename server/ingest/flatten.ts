/** Checks an incoming record, and flattens it to the fields that are stored. */

import { badInput, quoted } from "../core/errors.js";
import type { Limits } from "../core/limits.js";
import { isObject, scalarProblem, textProblem } from "../core/storable.js";
import { exceedsStoredSize } from "./stored-size.js";

/** The reason why one record cannot be stored. The caller adds which record it was, with `describe`. */
export class RecordProblem extends Error {
  readonly field: string | undefined;
  readonly details: {
    reason: "invalid" | "expired" | "limit";
    limit?: keyof Limits;
    max?: number;
    retentionDays?: number;
  };

  /** `message` completes a sentence that starts with `Record 3, field "x",` or, without a field, with `Record 3`. */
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
 * Checks an object, and flattens its nested objects to dotted names. Arrays and empty objects stay as they are:
 *
 *   { "http": { "status": 200 }, "tags": [{ "a": 1 }] }  becomes  { "http.status": 200, "tags": [{ "a": 1 }] }
 *
 * The top-level key `omit` is left out. The result inherits no properties, so `__proto__` is a name like any other.
 */
export function flattenRecord(input: Record<string, unknown>, limits: Limits, omit?: string): Record<string, unknown> {
  const fields: Record<string, unknown> = new EmptyFields();
  let fieldCount = 0;
  function addFields(object: Record<string, unknown>, prefix: string, depth: number): void {
    for (const key of Object.keys(object)) {
      const value = object[key];
      if (value === undefined || (depth === 1 && key === omit)) continue;
      const name = prefix + key;
      const problem = nameProblem(key, name);
      if (problem) throw new RecordProblem(name, `has a name that ${problem}`);
      if (isObject(value) && Object.keys(value).length > 0) {
        checkDepth(name, depth + 1, limits);
        addFields(value, `${name}.`, depth + 1);
        continue;
      }
      checkValue(value, name, depth, limits);
      if (fields[name] !== undefined) throw new RecordProblem(name, "is given twice: once nested, and once with dots");
      if (++fieldCount > limits.fieldsPerRecord)
        throw limitProblem(name, "is one field too many", "fieldsPerRecord", limits);
      fields[name] = value;
    }
  }
  addFields(input, "", 1);
  if (exceedsStoredSize(fields, limits.recordBytes))
    throw limitProblem(undefined, "is too large to store, with its numbers written out in full", "recordBytes", limits);
  return fields;
}

/** Returns the fields that a record would be stored with, or throws BAD_USER_INPUT. */
export function toStoredFields(record: unknown, limits: Limits): Record<string, unknown> {
  if (!isObject(record)) throw badInput("The record is not a JSON object.");
  try {
    return flattenRecord(record, limits, "timestamp");
  } catch (error) {
    throw error instanceof RecordProblem ? badInput(error.describe("The record")) : error;
  }
}

// This constructs objects that inherit nothing. Object.create(null) would too, but V8 stores those as hash tables, which
// JSON.stringify takes twice as long to write.
const EmptyFields = function EmptyFields() {} as unknown as new () => Record<string, unknown>;
EmptyFields.prototype = Object.create(null);

/** `key` is the last part of the dotted `name`. */
function nameProblem(key: string, name: string): string | undefined {
  if (key === "") return "is empty";
  if (name.length > MAX_NAME_LENGTH) return `is longer than ${MAX_NAME_LENGTH} characters`;
  return textProblem(key);
}

function checkValue(value: unknown, name: string, depth: number, limits: Limits): void {
  const problem = scalarProblem(value);
  if (problem) throw new RecordProblem(name, problem);
  if (typeof value !== "object" || value === null) return;
  checkDepth(name, depth + 1, limits);
  for (const item of Array.isArray(value) ? value : Object.entries(value).flat())
    checkValue(item, name, depth + 1, limits);
}

function checkDepth(name: string, depth: number, limits: Limits): void {
  if (depth > limits.recordDepth) throw limitProblem(name, "is nested too deeply", "recordDepth", limits);
}

function limitProblem(name: string | undefined, message: string, limit: keyof Limits, limits: Limits): RecordProblem {
  return new RecordProblem(name, `${message}; the limit (${limit}) is ${limits[limit]}`, {
    reason: "limit",
    limit,
    max: limits[limit],
  });
}
