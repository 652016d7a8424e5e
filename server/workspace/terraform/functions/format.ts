/** Implements `format` and `formatlist`. */
import type { Budget } from "../evaluate/budget.js";
import { EvaluationError } from "../values/errors.js";
import { asBoolean, asInteger, asKnownText, asNumber, asString, asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import { Sequence, type Value } from "../values/value.js";
import { atLeast, type FunctionTable } from "./definition.js";
import { encodeJson } from "./encodings.js";
import { graphemes, joinTexts } from "./strings.js";

const SPECIFIER = /%([-+ #0]*)([1-9]\d*)?(?:\.(\d*))?(?:\[(\d+)\])?(.?)/gs;
const INTEGER_BASES: Readonly<Record<string, number>> = { d: 10, b: 2, o: 8, x: 16, X: 16 };

interface Specifier {
  flags: string;
  width: number;
  precision: number | undefined;
  verb: string;
}

function format(template: Text, values: readonly Value[], budget: Budget): Text {
  const parts: Text[] = [];
  let [copiedUpTo, next, used] = [0, 0, 0];
  for (const {
    0: written,
    1: flags = "",
    2: width,
    3: precision,
    4: position,
    5: verb = "",
    index,
  } of template.value.matchAll(SPECIFIER)) {
    parts.push(template.slice(copiedUpTo, verb === "%" ? index + 1 : index));
    copiedUpTo = index + written.length;
    if (verb === "%") continue;
    next = position === undefined ? next + 1 : Number(position);
    used = Math.max(used, next);
    const value = values[next - 1];
    if (value === undefined) throw new EvaluationError("The format has more specifiers than there are values.");
    const specifier = {
      flags,
      verb,
      width: Number(width ?? 0),
      precision: precision === undefined ? undefined : Number(precision),
    };
    budget.reserveCharacters(specifier.width + (specifier.precision ?? 0));
    try {
      parts.push(formatValue(value, specifier, budget));
    } catch (error) {
      if (!(error instanceof Unknown)) throw error;
      parts.push(Text.ofUnknown(error, template.locate(index, copiedUpTo)));
    }
  }
  if (used < values.length) throw new EvaluationError("There are more values than the format has specifiers.");
  return joinTexts([...parts, template.slice(copiedUpTo)], Text.of(""), budget);
}

function formatValue(value: Value, specifier: Specifier, budget: Budget): Text {
  const { flags, width, precision, verb } = specifier;
  if (verb in INTEGER_BASES || verb === "f") return Text.of(formatNumber(value, specifier));
  let text: Text;
  if (verb === "t") return asText(asBoolean(value));
  if (verb === "v") {
    const isPlain = !flags.includes("#") && (value instanceof Text || value instanceof Unknown);
    text = isPlain ? asText(value) : encodeJson(value, budget);
  } else if (verb === "s" || verb === "q") {
    text = asText(value);
    if (precision) text = text.slice(0, graphemes(asString(text)).slice(0, precision).join("").length);
    if (verb === "q") text = encodeJson(text, budget);
  } else if (/[eEgG]/.test(verb)) {
    throw unsupported(verb);
  } else {
    throw new EvaluationError("The format has a specifier that does not exist.");
  }
  if (width === 0) return text;
  const padding = Text.of(
    (flags.includes("0") ? "0" : " ").repeat(Math.max(width - graphemes(asString(text)).length, 0)),
  );
  return Text.concat(flags.includes("-") ? [text, padding] : [padding, text]);
}

function formatNumber(value: Value, { flags, width, precision, verb }: Specifier): string {
  const number = verb === "f" ? asNumber(value) : asInteger(value);
  let digits: string;
  if (verb === "f") {
    // Terraform and JavaScript round differently, so only a number that needs no rounding is formatted.
    const [whole = "", fraction = ""] = asString(Math.abs(number)).split(".");
    if (fraction.length > (precision ?? 6)) throw unsupported(verb);
    digits = precision === 0 ? whole : `${whole}.${fraction.padEnd(precision ?? 6, "0")}`;
  } else {
    if (flags.includes("#") || precision !== undefined) throw unsupported(verb);
    digits = Math.abs(number).toString(INTEGER_BASES[verb]);
    if (verb === "X") digits = digits.toUpperCase();
  }
  const sign = number < 0 ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  if (flags.includes("-")) return (sign + digits).padEnd(width);
  return flags.includes("0") ? sign + digits.padStart(width - sign.length, "0") : (sign + digits).padStart(width);
}

function unsupported(verb: string): Unknown {
  return new Unknown({ reason: `Pail does not evaluate this use of %${verb} in a format.`, remedy: "Use %d or %s." });
}

export const FORMAT_FUNCTIONS: FunctionTable = {
  format: {
    arity: atLeast(1),
    run: ([template, ...values], { budget }) => format(asKnownText(template), values, budget),
  },
  formatlist: {
    arity: atLeast(1),
    run([template, ...values], { budget }) {
      // An unknown argument may be a list, and would then decide the length of the result.
      const unknown = values.find((value) => value instanceof Unknown);
      if (unknown) throw unknown.derived();
      const lengths = new Set(values.flatMap((value) => (value instanceof Sequence ? [value.items.length] : [])));
      if (lengths.size > 1) throw new EvaluationError("The lists must all have the same length.");
      const [length = 1] = lengths;
      const row = (index: number): Value[] =>
        values.map((value) => (value instanceof Sequence ? (value.items[index] ?? null) : value));
      return new Sequence(
        "list",
        Array.from({ length }, (_, index) => format(asKnownText(template), row(index), budget)),
      );
    },
  },
};
