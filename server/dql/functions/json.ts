/** Functions that take one value out of JSON text. */
import { notSupported } from "../errors.js";
import { PatternInput } from "../patterns/input.js";
import { JsonReader } from "../patterns/json.js";
import { resolveEscapes } from "../patterns/syntax.js";
import { isArray, isRecord, type Value } from "../values/value.js";
import type { ScalarFunction } from "./definition.js";
import { invalidArgument, optional, required, TEXT } from "./parameters.js";

/** The names of members and the positions of elements that lead to a value. */
type Path = readonly (string | number)[];

/** Parses a JSONPath that selects one value, such as `$.users[0]['first name']`. */
function parsePath(text: string): Path {
  if (!text.startsWith("$")) throw invalidArgument("A JSONPath starts with `$`.");
  const step = /\.([^.[\]*\s]+)|\[(-?\d+)\]|\['((?:[^'\\]|\\.)*)'\]|\["((?:[^"\\]|\\.)*)"\]/y;
  const path: (string | number)[] = [];
  for (let position = 1; position < text.length; position = step.lastIndex) {
    step.lastIndex = position;
    const match = step.exec(text);
    if (!match) throw notSupported("JSONPath selector", text.slice(position));
    const [, name, index, singleQuoted, doubleQuoted = ""] = match;
    path.push(name ?? (index ? Number(index) : resolveEscapes(singleQuoted ?? doubleQuoted)));
  }
  return path;
}

/** Reads the JSON value that the text starts with or, if `seeks` is set, the first object anywhere in it. */
function readJson(text: string, seeks: boolean): Value {
  const input = new PatternInput();
  input.start(text, 1);
  const reader = new JsonReader(input, true);
  if (!seeks) return reader.read(0)?.value ?? null;
  for (let start = text.indexOf("{"); start >= 0; start = text.indexOf("{", start + 1)) {
    const match = reader.read(start);
    if (match) return match.value;
  }
  return null;
}

function childOf(value: Value, step: string | number): Value {
  if (typeof step === "number") return isArray(value) ? (value.at(step) ?? null) : null;
  return isRecord(value) ? (value.get(step) ?? null) : null;
}

function selector(name: string, what: string, parameter: string, pathOf: (text: string) => Path): ScalarFunction {
  return {
    name,
    description: `Parses JSON text, and gives ${what}. With \`seek\`, it reads the first object that it finds in the text.`,
    parameters: [TEXT, { ...required(parameter, "string"), constant: true }, optional("seek", "boolean")],
    prepare([, constant]) {
      if (typeof constant !== "string") throw invalidArgument(`\`${parameter}\` must be a string.`);
      const path = pathOf(constant);
      return ([text, , seek]) => path.reduce(childOf, readJson(text as string, seek === true));
    },
  };
}

export const JSON_FUNCTIONS: readonly ScalarFunction[] = [
  selector("jsonField", "the member of this name", "fieldName", (name) => [name]),
  selector("jsonPath", "the value at a path of names and positions, such as `$.users[0].name`", "jsonPath", parsePath),
];
