/** Decodes an OTLP request in protobuf, after checking that the decoded form will fit in memory. */

import protobuf from "protobufjs";
import { badInput, limitExceeded, PailError } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";

/** The wire type of messages, strings and packed lists. A tag holds it in its low 3 bits, below the field's number. */
const LENGTH_DELIMITED = 2;
/**
 * A body may hold one value for every this many bytes of the body limit. An empty message takes two bytes on the wire
 * but dozens in memory, whereas the values of real requests average well over this size.
 */
const BYTES_PER_VALUE = 8;
/** This many values are allowed however low the body limit is. */
const MIN_VALUES = 10_000;

export function fromProtobuf(type: protobuf.Type, body: Buffer, limits: Limits): unknown {
  try {
    checkDecodedSize(type, body, Math.max(MIN_VALUES, Math.floor(limits.bodyBytes / BYTES_PER_VALUE)));
    return type.decode(body);
  } catch (error) {
    if (error instanceof PailError || !(error instanceof Error)) throw error;
    throw badInput(`The body is not an OTLP request in protobuf: ${error.message}.`);
  }
}

/** Walks the wire format without allocating, to refuse what would take too much memory once decoded. */
function checkDecodedSize(root: protobuf.Type, body: Buffer, maxValues: number): void {
  const reader = protobuf.Reader.create(body);
  const maxDepth = protobuf.Reader.recursionLimit;
  let valueCount = 0;
  function walk(type: protobuf.Type, end: number, depth: number): void {
    if (depth > maxDepth) throw limitExceeded("protobufDepth", maxDepth, "The body is nested too deeply");
    const fields = type.fieldsById;
    while (reader.pos < end) {
      const tag = reader.tag();
      const field = fields[tag >>> 3];
      const start = reader.pos;
      const delimited = (tag & 7) === LENGTH_DELIMITED;
      if (delimited && field?.resolvedType instanceof protobuf.Type) {
        valueCount++;
        walk(field.resolvedType, reader.uint32() + reader.pos, depth + 1);
      } else {
        reader.skipType(tag & 7, depth, tag >>> 3);
        if (field?.repeated) valueCount += delimited ? maxPackedValues(field, reader.pos - start) : 1;
      }
      if (valueCount > maxValues) throw limitExceeded("protobufValues", maxValues, "The body has too many values");
    }
    if (reader.pos > end) throw new RangeError(`a field overruns its message at offset ${end}`);
  }
  walk(root, body.length, 0);
}

/** A packed uint64 is a varint, which can be as short as one byte. The schema's other packed numbers take eight. */
function maxPackedValues(field: protobuf.Field, bytes: number): number {
  return field.type === "uint64" ? bytes : bytes / 8;
}
