import { limitExceeded } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import { checkBatchSize } from "../batch-size.js";
import type { Group, Signal } from "./signal.js";

/** Every record repeats its resource, so records are larger than the body that held them. */
export function maxExpandedBytes({ bodyBytes }: Limits): number {
  return bodyBytes * 4;
}

/** What a field takes besides its name and value. */
const FIELD_BYTES = 16;
const NUMBER_BYTES = 8;

/** A request's groups, and about how large their records will be. Refuses too much before any record is built. */
export function measure(signal: Signal, request: unknown, limits: Limits): { groups: Group[]; bytes: number } {
  const groups: Group[] = [];
  let count = 0;
  for (const group of signal.groupsOf(request)) {
    count += group.items.length;
    if (group.items.length > 0 && count <= limits.recordsPerRequest) groups.push(group);
  }
  checkBatchSize(count, limits);
  const max = maxExpandedBytes(limits);
  let bytes = 0;
  for (const { resource, scope, common, items } of groups) {
    bytes += weigh([resource, scope, common], 0) * items.length + weigh(items, 0);
    if (bytes > max)
      throw limitExceeded("expandedBytes", max, "The records are too large once each has its resource's attributes");
  }
  return { groups, bytes };
}

/** `prefix` is the length of the dotted name so far, which each attribute below repeats. */
function weigh(node: unknown, prefix: number): number {
  if (typeof node === "string")
    return /[^ !#-[\]-~]/.test(node) ? Buffer.byteLength(JSON.stringify(node)) : node.length;
  if (typeof node !== "object" || node === null || "unsigned" in node) return NUMBER_BYTES;
  if (Buffer.isBuffer(node)) return node.length * 2;
  if ("key" in node && "value" in node) {
    const name = prefix + weigh(node.key, 0) + 1;
    return FIELD_BYTES + name + weigh(node.value, name);
  }
  let bytes = 0;
  for (const part of Array.isArray(node) ? node : Object.values(node)) bytes += weigh(part, prefix);
  return bytes || NUMBER_BYTES;
}
