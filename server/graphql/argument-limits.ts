/**
 * Limits the arguments of one operation, before any resolver sees them.
 *
 * The size of the body is not enough, because a variable can be used many times. For example, a name of 1 MB that 100
 * aliases use is 100 MB to validate, to send to the database and to audit. So each use counts towards `argumentBytes`.
 * Besides that, every String is taken to be a name and every list to be short, unless it is listed below.
 */
import {
  type GraphQLArgument,
  GraphQLID,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLString,
} from "graphql";
import { limitExceeded } from "../core/errors.js";
import type { Limits } from "../core/limits.js";

/** The arguments and input fields that hold text of any length, or text with a limit of its own. */
const FREE_TEXT_INPUTS: ReadonlySet<string> = new Set([
  "after",
  "conditions",
  "contains",
  "description",
  "matches",
  "query",
  "search",
  "startsWith",
  "statements",
]);

/** The lists whose length `recordsPerRequest` limits. */
const BATCH_INPUTS: ReadonlySet<string> = new Set(["entities", "records"]);

export class ArgumentLimiter {
  readonly #limits: Limits;
  #bytes = 0;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Throws if a field's arguments exceed a limit, by themselves or together with those of the earlier fields. */
  check(definitions: readonly GraphQLArgument[], args: Record<string, unknown>): void {
    // A request that fits in a body and uses each variable once is always within this limit.
    const maxBytes = Math.max(this.#limits.argumentBytes, this.#limits.bodyBytes);
    this.#bytes += approximateSize(args, maxBytes - this.#bytes);
    if (this.#bytes > maxBytes) {
      const message = "The operation's arguments are too large, counting a variable each time that it is used";
      throw limitExceeded("argumentBytes", maxBytes, message);
    }
    this.#checkMembers(definitions, args);
  }

  #checkMembers(definitions: readonly (GraphQLArgument | GraphQLInputField)[], members: Record<string, unknown>): void {
    for (const { name, type } of definitions) this.#checkValue(name, type, members[name]);
  }

  #checkValue(name: string, type: GraphQLInputType, value: unknown): void {
    if (value == null) return;
    const { nameLength, listItems } = this.#limits;
    if (type instanceof GraphQLNonNull) {
      this.#checkValue(name, type.ofType, value);
    } else if (type instanceof GraphQLList) {
      const items = value as unknown[];
      if (items.length > listItems && !BATCH_INPUTS.has(name))
        throw limitExceeded("listItems", listItems, `\`${name}\` has ${items.length} items`);
      for (const item of items) this.#checkValue(name, type.ofType, item);
    } else if (type instanceof GraphQLInputObjectType) {
      this.#checkMembers(Object.values(type.getFields()), value as Record<string, unknown>);
    } else if (type === GraphQLString || type === GraphQLID) {
      const { length } = value as string;
      if (length > nameLength && !FREE_TEXT_INPUTS.has(name))
        throw limitExceeded("nameLength", nameLength, `A value of \`${name}\` has ${length} characters`);
    }
  }
}

/** Returns a little less than the length of a value's JSON. It stops counting once that is above `maxBytes`. */
export function approximateSize(value: unknown, maxBytes: number): number {
  if (typeof value === "string") return value.length + 1;
  if (typeof value !== "object" || value === null) return 1;
  let bytes = 1;
  if (Array.isArray(value)) {
    for (const item of value) {
      if (bytes > maxBytes) break;
      bytes += approximateSize(item, maxBytes - bytes);
    }
    return bytes;
  }
  for (const key of Object.keys(value)) {
    if (bytes > maxBytes) break;
    bytes += key.length + approximateSize((value as Record<string, unknown>)[key], maxBytes - bytes);
  }
  return bytes;
}
