/**
 * Infers one type for each column of a table, from the column's name and its cells in the sample:
 *
 *   status    200, 404, n/a    numbers; a placeholder such as n/a is ignored, and stays text
 *   active    true, FALSE      booleans
 *   user_id   17, 18           text, because the name suggests an identifier
 *   code      007, 120         text, because a number would lose the zeros of 007
 *   teams     ["a","b"], c     an array and a text, because any cell may be a JSON array
 *   price     $5, $7           text, unless --number-field names the column
 */

import { badInput, quoted } from "../../../../core/errors.js";
import { POLICY_FIELDS } from "../../../../policy/catalog/catalog.js";
import { type AddNote, BadRecordError, type ParsedEntry, type ReadOptions } from "../entry.js";
import { type DecimalSeparator, detectDecimalSeparator, readNumber, withoutUnit } from "./numbers.js";
import { parseArray } from "./pail-export.js";

type CellConverter = (cell: string, line: number) => unknown;

/** These three patterns are tested on lower-case names, so that the header's letter case makes no difference. */
const ID_NAME =
  /(ids?|uuid|number|zip|zipcode|postcode|postal.?code|phone|mobile|version|sku|iban|isbn|serial|account|barcode|hash|token)$|(^|[^a-z])(no|nr|key|ref|ean|upc|gtin|pin|ssn|card|tel|plz|ip|sha)$|^id[^a-z]/;
/** Ordinary words that happen to end in "id". */
const WORD_ENDING_IN_ID = /(paid|valid|liquid|fluid|solid|(^|[^a-z])(bid|mid|grid|void|aid|kid))s?$/;
const MEASUREMENT_NAME = /bytes|size|amount|count|total|sum|duration|latency|price|cost|value|quantity|nanos/;
/** The usual ways to write that a value is missing. */
export const PLACEHOLDER = /^(-+|\?|#?n\/?a|null|nil|none|nan|\\n)$/i;
const BOOLEAN = /^(true|false)$/i;

const asText: CellConverter = (cell) => cell;

/**
 * Returns a function that converts the cells of an entry in place. `semicolons` says that the header contains
 * semicolons, which are usual in countries that write a decimal comma.
 */
export function inferColumnTypes(
  sample: readonly ParsedEntry[],
  isTime: (name: string) => boolean,
  semicolons: boolean,
  options: ReadOptions,
  note: AddNote,
): (entry: ParsedEntry) => void {
  const columns = new Map<string, string[]>();
  for (const [name, cell] of sample.flatMap((entry) => Object.entries(entry.fields))) {
    if (!columns.has(name)) columns.set(name, []);
    if (!PLACEHOLDER.test(cell as string)) columns.get(name)?.push(cell as string);
  }
  const includesName = (names: readonly string[] | undefined, name: string): boolean =>
    names?.some((given) => given.toLowerCase() === name.toLowerCase()) ?? false;
  const isMessageField = (name: string): boolean =>
    name === "content" || (!options.raw && /^(message|msg)$/i.test(name));
  const staysText = (name: string): boolean =>
    isTime(name) || includesName(options.textField, name) || isMessageField(name) || isIdName(name);
  const fileDecimal = detectDecimalSeparator([...columns].flatMap(([name, cells]) => (staysText(name) ? [] : cells)));

  function chooseConverter(name: string, cells: string[]): CellConverter {
    const forcedNumeric = includesName(options.numberField, name);
    if (POLICY_FIELDS.has(name)) return asText;
    if (staysText(name) && !forcedNumeric) {
      if (isIdName(name) && !includesName(options.textField, name) && isNumericColumn(name, cells, "point")) {
        note(
          `id ${name}`,
          `The column ${quoted(name)} is named like an id, so it stays text. To read it as numbers, pass --number-field.`,
        );
      }
      return asText;
    }
    if (!forcedNumeric && cells.every((cell) => BOOLEAN.test(cell))) {
      return (cell) => (BOOLEAN.test(cell) ? cell.toLowerCase() === "true" : cell);
    }
    const decimal = options.decimal ?? detectDecimalSeparator(cells.map(withoutUnit)) ?? fileDecimal;
    if (!forcedNumeric && !isNumericColumn(name, cells, decimal ?? "point")) {
      if (isNumericColumn(name, cells.map(withoutUnit), decimal ?? "point")) {
        note(
          `unit ${name}`,
          `The column ${quoted(name)} stays text. --number-field would remove its units and read it as numbers, which can be summed.`,
        );
      }
      return asText;
    }
    if (decimal === "comma" && !options.decimal) {
      note(
        "decimal",
        "Numbers were read with a decimal comma. If that is wrong, pass --decimal point or --text-field.",
      );
    }
    return (cell, line) => {
      const digits = forcedNumeric ? withoutUnit(cell).replace(/^\+?0*(?=\d)/, "") : cell;
      if (!decimal && isAmbiguous(digits)) {
        // Without other evidence, the point in 1.234 is a decimal point, unless semicolons hint at a decimal comma.
        if (semicolons || digits.includes(",")) throw ambiguousNumberError(name, digits, line);
        note(
          "decimal",
          `The point in ${digits} on line ${line} was read as a decimal point. If that is wrong, pass --decimal comma.`,
        );
      }
      const value = readNumber(digits, decimal ?? "point");
      if (value !== undefined || PLACEHOLDER.test(cell)) return value ?? cell;
      if (forcedNumeric) throw new BadRecordError(`${quoted(cell)} in the column ${quoted(name)} is not a number.`);
      note(
        `mixed ${name}`,
        `The column ${quoted(name)} holds numbers, but ${quoted(cell)} on line ${line} stays text.`,
      );
      return cell;
    };
  }

  const mayHoldArrays = (name: string): boolean =>
    !options.raw && !isMessageField(name) && !includesName(options.textField, name);
  const converters = new Map<string, CellConverter>();
  return ({ fields, line }) => {
    for (const name of Object.keys(fields)) {
      const cell = fields[name] as string;
      const array = cell.startsWith("[") && mayHoldArrays(name) ? parseArray(cell) : undefined;
      if (array) {
        note("arrays", `Cells that are JSON arrays, as in ${quoted(name)}, were read as arrays. See --text-field.`);
        fields[name] = array;
        continue;
      }
      let convert = converters.get(name);
      if (!convert) {
        // If a column has no values in the sample, its first value decides its type.
        const cells = columns.get(name) ?? [];
        if (cells.length === 0 && PLACEHOLDER.test(cell)) continue;
        convert = chooseConverter(name, cells.length > 0 ? cells : [cell]);
        converters.set(name, convert);
      }
      fields[name] = convert(cell, line);
    }
  };
}

function isIdName(name: string): boolean {
  const lower = name.toLowerCase();
  return POLICY_FIELDS.has(name) || (ID_NAME.test(lower) && !WORD_ENDING_IN_ID.test(lower));
}

/**
 * Decides whether a column is numeric, which needs at least half of its cells to be numbers. One cell such as 007 or
 * A12 shows that the column holds identifiers. So do long digit strings of equal length, unless the column is named
 * like a measurement.
 */
function isNumericColumn(name: string, cells: readonly string[], decimal: DecimalSeparator): boolean {
  const nonNumbers = cells.filter((cell) => readNumber(cell, decimal) === undefined);
  if (nonNumbers.length * 2 > cells.length) return false;
  if (nonNumbers.some((cell) => /^\+?[\w-]+$/.test(cell) && /\d/.test(cell))) return false;
  const allLongAndSameLength = cells.every((cell) => /^\d{10,}$/.test(cell) && cell.length === cells[0]?.length);
  return !allLongAndSameLength || MEASUREMENT_NAME.test(name.toLowerCase());
}

function isAmbiguous(cell: string): boolean {
  return /[.,]/.test(cell) && readNumber(cell, "point") !== undefined && readNumber(cell, "comma") !== undefined;
}

function ambiguousNumberError(name: string, cell: string, line: number): Error {
  const [point, comma] = [readNumber(cell, "point"), readNumber(cell, "comma")];
  return badInput(
    `${quoted(cell)} in the column ${quoted(name)} is ambiguous. Pass --decimal point to read it as ${point}, ` +
      `--decimal comma to read it as ${comma}, or --text-field to keep it as text.`,
    { line },
  );
}
