/** Applies `--number-field` to JSON records, in which nginx and others write numbers as text. */
import { quoted } from "../../../../core/errors.js";
import { isObject } from "../../../../core/storable.js";
import { BadRecordError, type EntryFields, type ReadOptions } from "../entry.js";
import { PLACEHOLDER } from "../table/column-types.js";
import { readNumber, withoutUnit } from "../table/numbers.js";

/** Converts the named fields in place. A name such as `a.b` also finds the value in `{ a: { b } }`. */
export function convertNumberFields(fields: EntryFields, { numberField = [], decimal = "point" }: ReadOptions): void {
  function toNumber(value: unknown, name: string): unknown {
    if (Array.isArray(value)) return value.map((item) => toNumber(item, name));
    if (typeof value !== "string" || value === "" || PLACEHOLDER.test(value)) return value;
    const number = readNumber(withoutUnit(value.trim()).replace(/^\+?0*(?=\d)/, ""), decimal);
    if (number === undefined)
      throw new BadRecordError(`${quoted(value)} in the field ${quoted(name)} is not a number.`);
    return number;
  }
  function convert(object: EntryFields, path: string, name: string): void {
    for (const [key, value] of Object.entries(object)) {
      const lowerKey = key.toLowerCase();
      if (lowerKey === path) object[key] = toNumber(value, name);
      else if (isObject(value) && path.startsWith(`${lowerKey}.`))
        convert(value, path.slice(lowerKey.length + 1), name);
    }
  }
  for (const name of numberField) convert(fields, name.toLowerCase(), name);
}
