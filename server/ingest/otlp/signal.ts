/**
 * The shape that OTLP's three signals (logs, traces and metrics) have in common, so that one path can ingest them all.
 *
 * A request is decoded (from-protobuf.ts or from-json.ts) and split into groups of items (logs.ts, traces.ts or
 * metrics.ts). Its size is checked (size.ts), and then each item becomes a record (record.ts).
 */

import type protobuf from "protobufjs";
import type { Limits } from "../../core/limits.js";
import type { Attribute, Field } from "./attributes.js";

export interface Resource {
  attributes: Attribute[];
}

export interface InstrumentationScope {
  name: string;
  version: string;
  attributes: Attribute[];
}

/** A log record, a span or a data point. Each item becomes one record. */
export interface SignalItem {
  attributes: Attribute[];
}

/** Items that share a resource and an instrumentation scope. */
export interface ItemGroup<T extends SignalItem = SignalItem> {
  resource: Resource | null;
  scope: InstrumentationScope | null;
  /** Fields that every item of the group gets, such as the name of its metric. */
  common?: readonly Field[];
  /** Fields that an item gets only if it has no other value for them. */
  defaults?: readonly Field[];
  items: readonly T[];
  /** The fields that Pail derives from the item itself. If there is no `timestamp`, the time of arrival is used. */
  itemFields(item: T, limits: Limits): Field[];
}

export interface Signal<Request = unknown> {
  table: string;
  /** The protobuf type of the signal's export request. */
  request: protobuf.Type;
  /** The JSON name of the count of rejected items in a partial success response. */
  rejectedCountField: string;
  itemGroups(request: Request): Iterable<ItemGroup>;
}
