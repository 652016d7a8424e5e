/** Estimates the size of the records that an OTLP request will become, and refuses a request that is too large. */

import { limitExceeded } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { checkBatchSize } from "../batch-size.js";
import type { ItemGroup, Signal } from "./signal.js";

/** Every record repeats its resource's attributes, so the records may be larger than the body that held them. */
export function maxExpandedBytes({ bodyBytes }: Limits): number {
  return bodyBytes * 4;
}

/** The bytes that a field takes in addition to its name and value. */
const FIELD_OVERHEAD_BYTES = 16;
const NUMBER_BYTES = 8;
/** Matches any character that does not take exactly one byte in a JSON string. */
const ESCAPED_OR_NON_ASCII = /[^ !#-[\]-~]/;

/** Returns a request's groups and the estimated size of their records. Checks the limits before any record is built. */
export function checkRequestSize(
  signal: Signal,
  request: unknown,
  limits: Limits,
): { groups: ItemGroup[]; bytes: number } {
  const groups: ItemGroup[] = [];
  let itemCount = 0;
  for (const group of signal.itemGroups(request)) {
    itemCount += group.items.length;
    if (group.items.length > 0 && itemCount <= limits.recordsPerRequest) groups.push(group);
  }
  checkBatchSize(itemCount, limits);
  const max = maxExpandedBytes(limits);
  let bytes = 0;
  for (const { resource, scope, common, items } of groups) {
    bytes += estimateBytes([resource, scope, common], 0) * items.length + estimateBytes(items, 0);
    if (bytes > max)
      throw limitExceeded("expandedBytes", max, "The records are too large once each has its resource's attributes");
  }
  return { groups, bytes };
}

/**
 * Estimates the bytes that a part of a decoded request takes as JSON fields. `prefixLength` is the length of the dotted
 * name so far, which every attribute below this part repeats.
 */
function estimateBytes(node: unknown, prefixLength: number): number {
  if (typeof node === "string")
    return ESCAPED_OR_NON_ASCII.test(node) ? Buffer.byteLength(JSON.stringify(node)) : node.length;
  // An object with `unsigned` is a 64-bit integer from the protobuf decoder.
  if (typeof node !== "object" || node === null || "unsigned" in node) return NUMBER_BYTES;
  if (Buffer.isBuffer(node)) return node.length * 2;
  if ("key" in node && "value" in node) {
    const nameLength = prefixLength + estimateBytes(node.key, 0) + 1;
    return FIELD_OVERHEAD_BYTES + nameLength + estimateBytes(node.value, nameLength);
  }
  let bytes = 0;
  for (const part of Array.isArray(node) ? node : Object.values(node)) bytes += estimateBytes(part, prefixLength);
  return bytes || NUMBER_BYTES;
}
