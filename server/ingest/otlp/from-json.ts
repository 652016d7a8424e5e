/**
 * Reads an OTLP request in JSON into the same message objects that the protobuf decoder produces. Unknown properties
 * are ignored, and null counts as absent.
 */

import protobuf from "protobufjs";
import { badInput } from "../../core/errors.js";
import { isObject } from "../../core/storable.js";

/**
 * A value of the wrong type. The message says what was expected. The path is built while the error travels up the call
 * stack, so that a valid request spends no time on paths.
 */
class TypeMismatch extends Error {
  path = "";
}

const HEX_FIELDS = new Set(["traceId", "spanId", "parentSpanId"]);

const INTEGER_RANGES: Readonly<Record<string, readonly [min: number, end: number]>> = {
  int32: [-(2 ** 31), 2 ** 31],
  sint32: [-(2 ** 31), 2 ** 31],
  uint32: [0, 2 ** 32],
  uint64: [0, 2 ** 64],
  fixed64: [0, 2 ** 64],
};

export function fromJson(type: protobuf.Type, json: unknown): unknown {
  try {
    return readMessage(type, json);
  } catch (error) {
    if (!(error instanceof TypeMismatch)) throw error;
    const field = error.path.slice(1);
    throw badInput(`The body is not an OTLP request in JSON: ${field || "it"} must be ${error.message}.`, { field });
  }
}

function readMessage(type: protobuf.Type, json: unknown): object {
  if (!isObject(json)) throw new TypeMismatch("an object");
  const message = type.create() as unknown as Record<string, unknown>;
  for (const name of Object.keys(json)) {
    const field = Object.hasOwn(type.fields, name) ? type.fields[name] : undefined;
    const value = json[name];
    if (!field || value === null) continue;
    try {
      const conflictingMember = field.partOf?.oneof.find((other) => other !== name && json[other] != null);
      if (conflictingMember) throw new TypeMismatch(`left out, since ${conflictingMember} is set`);
      message[name] = field.repeated ? readList(field, value) : readValue(field, value);
    } catch (error) {
      throw prependToPath(`.${name}`, error);
    }
  }
  return message;
}

function readList(field: protobuf.Field, json: unknown): unknown[] {
  if (!Array.isArray(json)) throw new TypeMismatch("an array");
  return json.map((item, index) => {
    try {
      return readValue(field, item);
    } catch (error) {
      throw prependToPath(`[${index}]`, error);
    }
  });
}

function prependToPath(segment: string, error: unknown): unknown {
  if (error instanceof TypeMismatch) error.path = segment + error.path;
  return error;
}

function readValue({ name, type, resolvedType }: protobuf.Field, json: unknown): unknown {
  if (resolvedType instanceof protobuf.Type) return readMessage(resolvedType, json);
  switch (type) {
    case "string":
      if (typeof json !== "string") throw new TypeMismatch("a string");
      return json;
    case "bool":
      if (typeof json !== "boolean") throw new TypeMismatch("true or false");
      return json;
    case "bytes":
      return HEX_FIELDS.has(name) ? readHex(json) : readBase64(json);
    case "double":
      return readDouble(json);
    default:
      return readInteger(type, json);
  }
}

function readHex(json: unknown): Buffer {
  if (typeof json !== "string" || json.length % 2 === 1 || /[^\da-f]/i.test(json))
    throw new TypeMismatch("a string of hex digit pairs");
  return Buffer.from(json, "hex");
}

function readBase64(json: unknown): Buffer {
  if (typeof json !== "string" || /[^\w+/-]/.test(json.replace(/==?$/, "")))
    throw new TypeMismatch("a string in base64");
  return Buffer.from(json, "base64");
}

function readDouble(json: unknown): number {
  const isText = typeof json === "string" && /^(NaN|-?(Infinity|\d+(\.\d+)?([eE][+-]?\d+)?))$/.test(json);
  if (!isText && typeof json !== "number" && typeof json !== "bigint") throw new TypeMismatch("a number");
  return Number(json);
}

function readInteger(type: string, json: unknown): bigint | number {
  const isText = typeof json === "string" && /^-?\d{1,400}$/.test(json);
  if (!isText && !Number.isInteger(json) && typeof json !== "bigint") throw new TypeMismatch("an integer");
  const value = BigInt(json as string | number | bigint);
  // Signed 64-bit integers have no range here: JavaScript's SDK sends every whole number as one, 1e30 too.
  const range = INTEGER_RANGES[type];
  if (range && (value < range[0] || value >= range[1])) throw new TypeMismatch(`within the range of ${type}`);
  return type.endsWith("32") ? Number(value) : value;
}
