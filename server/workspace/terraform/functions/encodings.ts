import type { Budget } from "../evaluate/budget.js";
import { parseJson } from "../syntax/json-parser.js";
import { EvaluationError } from "../values/errors.js";
import { asKnownText, asString, asText } from "../values/operands.js";
import { Text } from "../values/text.js";
import { Unknown } from "../values/unknown.js";
import { LazyObject, Mapping, Sequence, type Value, weightOf } from "../values/value.js";
import type { FunctionContext, FunctionDefinition, FunctionTable } from "./definition.js";
import { decodeYaml } from "./yaml-decoder.js";

export function encodeJson(value: Value, budget: Budget): Text {
  budget.reserve(weightOf(value) * 2);
  const parts: Text[] = [];
  const write = (text: string): void => void parts.push(Text.of(text));
  const encode = (item: Value): void => {
    if (item instanceof LazyObject) {
      parts.push(budget.nested(() => encodeJson(item.toMapping(), budget)));
    } else if (item instanceof Sequence) {
      write("[");
      for (const [index, element] of item.items.entries()) {
        if (index > 0) write(",");
        encode(element);
      }
      write("]");
    } else if (item instanceof Mapping) {
      write("{");
      for (const [index, [key, element]] of item.entries.entries()) {
        if (index > 0) write(",");
        encode(key);
        write(":");
        encode(element);
      }
      write("}");
    } else if (item instanceof Text) {
      write('"');
      for (const segment of item.segments) parts.push(new Text([segment]).rewrite(escapeJson(segment.text)));
      write('"');
      if (item.unknown) throw item.unknown.derived();
    } else if (item instanceof Unknown) {
      throw item.derived();
    } else {
      parts.push(item === null ? Text.of("null") : asText(item));
    }
  };
  encode(value);
  return Text.concat(parts);
}

/** Go also escapes the characters that are special in HTML. */
function escapeJson(text: string): string {
  const toEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[<>&\u2028\u2029]/g, toEscape);
}

/** Returns an object for each row after the header. */
function decodeCsv(source: Text): Value {
  const field = /(?:"([^"]*(?:""[^"]*)*)"|([^",\r\n]*))(,|\r?\n|$)/y;
  const rows: Text[][] = [];
  let row: Text[] = [];
  while (field.lastIndex < source.value.length || row.length > 0) {
    const start = field.lastIndex;
    const [, inQuotes, plain = "", delimiter] = field.exec(source.value) ?? [];
    if (delimiter === undefined)
      throw new EvaluationError("A quote is misplaced in this CSV.", "host-syntax", source.locate(start, start + 1));
    if (inQuotes !== undefined)
      row.push(
        source
          .slice(start + 1, start + 1 + inQuotes.length)
          .rewrite(inQuotes.replaceAll('""', '"').replaceAll("\r\n", "\n")),
      );
    else if (plain || delimiter === "," || row.length > 0) row.push(source.slice(start, start + plain.length));
    if (delimiter === "," || row.length === 0) continue;
    rows.push(row);
    row = [];
  }
  const [header, ...records] = rows;
  if (!header || records.some(({ length }) => length !== header.length))
    throw new EvaluationError("A CSV text needs a header, and as many fields in each row.");
  return new Sequence(
    "list",
    records.map(
      (record) =>
        new Mapping(
          "object",
          header.map((name, index) => [name, record[index] ?? null]),
        ),
    ),
  );
}

function decoder(format: string, decode: (text: Text, context: FunctionContext) => Value): FunctionDefinition {
  return {
    arity: 1,
    visits: "nothing",
    run([value], context) {
      const text = asKnownText(value);
      return context.files.decode(format, text, () => decode(text, context));
    },
  };
}

function rewriter(rewrite: (text: string) => string): FunctionDefinition {
  return { arity: 1, run: ([text]) => asKnownText(text).rewrite(rewrite(asString(text))) };
}

/** The crypto module is loaded only when it is needed, because that takes longer than checking a small account. */
function hash(algorithm: string): FunctionDefinition {
  return rewriter((text) => process.getBuiltinModule("node:crypto").createHash(algorithm).update(text).digest("hex"));
}

export const ENCODING_FUNCTIONS: FunctionTable = {
  jsonencode: { arity: 1, run: ([value], { budget }) => encodeJson(value, budget) },
  // The tree of a JSON text holds only literals, so it never looks a name up.
  jsondecode: decoder("json", (text, context) => context.evaluate(parseJson(text), { lookup: () => null })),
  yamldecode: decoder("yaml", (text, { budget }) => decodeYaml(text, budget)),
  csvdecode: decoder("csv", decodeCsv),
  base64encode: rewriter((text) => Buffer.from(text).toString("base64")),
  base64decode: rewriter((text) => {
    const decoded = Buffer.from(text, "base64").toString();
    if (Buffer.from(decoded).toString("base64") !== text.replace(/[\r\n]/g, ""))
      throw new EvaluationError("This is not UTF-8 text in Base64.");
    return decoded;
  }),
  urlencode: rewriter((text) =>
    text.replace(/[^\w.~-]/gu, (character) =>
      character === " " ? "+" : Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&"),
    ),
  ),
  md5: hash("md5"),
  sha1: hash("sha1"),
  sha256: hash("sha256"),
};
