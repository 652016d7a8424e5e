/** Gives each column of a table one type, judged by its name and its first cells. */

import { badInput, quoted } from "../../../../core/errors.js";
import { POLICY_FIELDS } from "../../../../policy/catalog/catalog.js";
import { BadRecord, type Note, type Parsed, type ReadOptions } from "../entry.js";
import { type Decimal, provenDecimal, readNumber, withoutUnit } from "./numbers.js";

type Convert = (cell: string, line: number) => unknown;

/** These are tested on lower-case names, so that the header's letter case changes nothing. */
const ID_ENDING =
  /(ids?|uuid|number|zip|zipcode|postcode|postal.?code|phone|mobile|version|sku|iban|isbn|serial|account|barcode|hash|token)$|(^|[^a-z])(no|nr|key|ref|ean|upc|gtin|pin|ssn|card|tel|plz|ip|sha)$|^id[^a-z]/;
const WORD_IN_ID = /(paid|valid|liquid|fluid|solid|(^|[^a-z])(bid|mid|grid|void|aid|kid))s?$/;
const MEASURE = /bytes|size|amount|count|total|sum|duration|latency|price|cost|value|quantity|nanos/;
const PLACEHOLDER = /^(-+|\?|#?n\/?a|null|nil|none|nan|\\n)$/i;
const BOOLEAN = /^(true|false)$/i;

const asText: Convert = (cell) => cell;

export function planTypes(
  sample: readonly Parsed[],
  isTime: (name: string) => boolean,
  semicolons: boolean,
  options: ReadOptions,
  note: Note,
): (entry: Parsed) => void {
  const columns = new Map<string, string[]>();
  for (const [name, cell] of sample.flatMap((entry) => Object.entries(entry.fields))) {
    if (!columns.has(name)) columns.set(name, []);
    if (!PLACEHOLDER.test(cell as string)) columns.get(name)?.push(cell as string);
  }
  const named = (names: readonly string[] | undefined, name: string): boolean =>
    names?.some((given) => given.toLowerCase() === name.toLowerCase()) ?? false;
  const staysText = (name: string): boolean =>
    isTime(name) || named(options.textField, name) || name === "content" || isIdName(name);
  const fileDecimal = provenDecimal([...columns].flatMap(([name, cells]) => (staysText(name) ? [] : cells)));

  function plan(name: string, cells: string[]): Convert {
    const forced = named(options.numberField, name);
    if (POLICY_FIELDS.has(name)) return asText;
    if (staysText(name) && !forced) {
      if (isIdName(name) && !named(options.textField, name) && holdsNumbers(name, cells, "point")) {
        note(
          `id ${name}`,
          `The column ${quoted(name)} is named like an id, so it stays text. --number-field makes it numbers.`,
        );
      }
      return asText;
    }
    if (!forced && cells.every((cell) => BOOLEAN.test(cell))) {
      return (cell) => (BOOLEAN.test(cell) ? cell.toLowerCase() === "true" : cell);
    }
    const decimal = options.decimal ?? provenDecimal(cells.map(withoutUnit)) ?? fileDecimal;
    if (!forced && !holdsNumbers(name, cells, decimal ?? "point")) {
      if (holdsNumbers(name, cells.map(withoutUnit), decimal ?? "point")) {
        note(
          `unit ${name}`,
          `The column ${quoted(name)} stays text. --number-field drops its units, so it can be summed.`,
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
      const digits = forced ? withoutUnit(cell).replace(/^\+?0*(?=\d)/, "") : cell;
      if (!decimal && isAmbiguous(digits)) {
        // With nothing else to go by, 1.234 is read as a program writes it, unless semicolons hint at a decimal comma.
        if (semicolons || digits.includes(",")) throw ambiguous(name, digits, line);
        note("decimal", `The point in ${digits} on line ${line} was read as a decimal point. See --decimal.`);
      }
      const value = readNumber(digits, decimal ?? "point");
      if (value !== undefined || PLACEHOLDER.test(cell)) return value ?? cell;
      if (forced) throw new BadRecord(`${quoted(cell)} in the column ${quoted(name)} is not a number.`);
      note(
        `mixed ${name}`,
        `The column ${quoted(name)} holds numbers, but ${quoted(cell)} on line ${line} stays text.`,
      );
      return cell;
    };
  }

  const plans = new Map<string, Convert>();
  return ({ fields, line }) => {
    for (const name of Object.keys(fields)) {
      const cell = fields[name] as string;
      let convert = plans.get(name);
      if (!convert) {
        // A column that the sample leaves empty is judged by its first value.
        const cells = columns.get(name) ?? [];
        if (cells.length === 0 && PLACEHOLDER.test(cell)) continue;
        convert = plan(name, cells.length > 0 ? cells : [cell]);
        plans.set(name, convert);
      }
      fields[name] = convert(cell, line);
    }
  };
}

function isIdName(name: string): boolean {
  const lower = name.toLowerCase();
  return POLICY_FIELDS.has(name) || (ID_ENDING.test(lower) && !WORD_IN_ID.test(lower));
}

/** One cell such as 007 or A12 shows that the others are ids too, and so do long digit strings of one length. */
function holdsNumbers(name: string, cells: readonly string[], decimal: Decimal): boolean {
  const others = cells.filter((cell) => readNumber(cell, decimal) === undefined);
  if (others.length * 2 > cells.length) return false;
  if (others.some((cell) => /^\+?[\w-]+$/.test(cell) && /\d/.test(cell))) return false;
  const uniform = cells.every((cell) => /^\d{10,}$/.test(cell) && cell.length === cells[0]?.length);
  return !uniform || MEASURE.test(name.toLowerCase());
}

function isAmbiguous(cell: string): boolean {
  return /[.,]/.test(cell) && readNumber(cell, "point") !== undefined && readNumber(cell, "comma") !== undefined;
}

function ambiguous(name: string, cell: string, line: number): Error {
  const [point, comma] = [readNumber(cell, "point"), readNumber(cell, "comma")];
  return badInput(
    `${quoted(cell)} in the column ${quoted(name)} is ambiguous. Pass --decimal point to read it as ${point}, ` +
      `--decimal comma to read it as ${comma}, or --text-field to keep it as text.`,
    { line },
  );
}
