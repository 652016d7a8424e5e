import protobuf from "protobufjs";
import { badInput, limitExceeded, PailError } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";

const LENGTH_DELIMITED = 2;
/** A message takes two bytes on the wire and dozens in memory. Real ones average well over this many. */
const BYTES_PER_VALUE = 8;
const MIN_VALUES = 10_000;

export function fromProtobuf(type: protobuf.Type, body: Buffer, limits: Limits): unknown {
  try {
    checkShape(type, body, Math.max(MIN_VALUES, Math.floor(limits.bodyBytes / BYTES_PER_VALUE)));
    return type.decode(body);
  } catch (error) {
    if (error instanceof PailError || !(error instanceof Error)) throw error;
    throw badInput(`The body is not an OTLP request in protobuf: ${error.message}.`);
  }
}

/** Walks the wire format without allocating, to refuse what would take too much memory once decoded. */
function checkShape(root: protobuf.Type, body: Buffer, maxValues: number): void {
  const reader = protobuf.Reader.create(body);
  const maxDepth = protobuf.Reader.recursionLimit;
  let values = 0;
  function walk(type: protobuf.Type, end: number, depth: number): void {
    if (depth > maxDepth) throw limitExceeded("protobufDepth", maxDepth, "The body is nested too deeply");
    const fields = type.fieldsById;
    while (reader.pos < end) {
      const tag = reader.tag();
      const field = fields[tag >>> 3];
      const start = reader.pos;
      const delimited = (tag & 7) === LENGTH_DELIMITED;
      if (delimited && field?.resolvedType instanceof protobuf.Type) {
        values++;
        walk(field.resolvedType, reader.uint32() + reader.pos, depth + 1);
      } else {
        reader.skipType(tag & 7, depth, tag >>> 3);
        // Of packed numbers, only varints can be as short as a byte.
        if (field?.repeated) values += delimited ? (reader.pos - start) / (field.type === "uint64" ? 1 : 8) : 1;
      }
      if (values > maxValues) throw limitExceeded("protobufValues", maxValues, "The body has too many values");
    }
    if (reader.pos > end) throw new RangeError(`a field overruns its message at offset ${end}`);
  }
  walk(root, body.length, 0);
}
