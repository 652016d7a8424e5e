import type protobuf from "protobufjs";
import type { Limits } from "../../core/limits.js";
import type { Attribute, Field } from "./attributes.js";

export interface Resource {
  attributes: Attribute[];
}

export interface Scope {
  name: string;
  version: string;
  attributes: Attribute[];
}

/** A log record, a span or a data point: what becomes one record. */
export interface Item {
  attributes: Attribute[];
}

/** Items with one origin. */
export interface Group<T extends Item = Item> {
  resource: Resource | null;
  scope: Scope | null;
  /** What each item gets besides, such as its metric's name. */
  common?: readonly Field[];
  /** What an item gets unless an attribute says otherwise. */
  defaults?: readonly Field[];
  items: readonly T[];
  /** Pail's own fields. Without a `timestamp`, the record's time is that of its arrival. */
  fieldsOf(item: T, limits: Limits): Field[];
}

export interface Signal<Request = unknown> {
  table: string;
  request: protobuf.Type;
  /** The name of the count in a partial success, in JSON. */
  rejectedName: string;
  groupsOf(request: Request): Iterable<Group>;
}
