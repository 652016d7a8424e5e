/** Terraform's values. They are immutable, so one value may be an element of many others. */
import { BudgetExceeded } from "./errors.js";
import { Text } from "./text.js";
import { type FileRange, Unknown, type UnknownCause } from "./unknown.js";

export type Value = null | boolean | number | WrittenNumber | Text | Sequence | Mapping | LazyObject | Unknown;

/** A number that remembers where it was written, as a string does. The result of a calculation is a plain number. */
export class WrittenNumber {
  readonly value: number;
  readonly locate: () => FileRange | undefined;

  constructor(value: number, locate: () => FileRange | undefined) {
    this.value = value;
    this.locate = locate;
  }
}

/** Returns a written number as a plain one, and any other value as it is. */
export function withoutOrigin(value: Value): Exclude<Value, WrittenNumber> {
  return value instanceof WrittenNumber ? value.value : value;
}

/**
 * Since elements are shared, a few lines such as `b = [a, a]` and `c = [b, b]` can build a value that would take years
 * to traverse. Every collection therefore knows its weight, which is the work of visiting all of it.
 */
export const MAX_WEIGHT = 5_000_000;
const MAX_DEPTH = 200;
export const CHARACTERS_PER_WEIGHT = 8;

export function weightOf(value: Value): number {
  if (value instanceof Text) return 1 + value.segments.length + value.value.length / CHARACTERS_PER_WEIGHT;
  if (value instanceof Sensitive) return weightOf(value.secret);
  return value instanceof Collection ? value.weight : 1;
}

/** Returns the first unknown part of a value, at any depth. */
export function unknownPartOf(value: Value): Unknown | undefined {
  if (value instanceof Unknown) return value;
  return value instanceof Text || value instanceof Collection ? value.unknown : undefined;
}

abstract class Collection {
  weight = 1;
  depth = 1;
  unknown: Unknown | undefined;

  protected include(value: Value): void {
    this.weight += weightOf(value);
    this.unknown ??= unknownPartOf(value);
    if (value instanceof Collection) this.depth = Math.max(this.depth, value.depth + 1);
    if (this.weight > MAX_WEIGHT || this.depth > MAX_DEPTH)
      throw new BudgetExceeded("A value is too large or too deeply nested to evaluate.");
  }
}

/** The elements of a list or a set have one type, and those of a set are sorted and distinct. See conversion.ts. */
export class Sequence extends Collection {
  readonly kind: "tuple" | "list" | "set";
  readonly items: readonly Value[];
  #strings: ReadonlySet<string> | null | undefined;

  constructor(kind: Sequence["kind"], items: readonly Value[]) {
    super();
    this.kind = kind;
    this.items = items;
    for (const item of items) this.include(item);
  }

  /** The elements as a set, if they are all known strings, so that `contains` in a loop need not search them. */
  get strings(): ReadonlySet<string> | null {
    if (this.#strings === undefined) {
      const texts = this.items.filter((item) => item instanceof Text && !item.unreadable) as Text[];
      this.#strings = texts.length === this.items.length ? new Set(texts.map(({ value }) => value)) : null;
    }
    return this.#strings;
  }
}

/** A key is a Text, so that `each.key` still knows where it was written. */
export type Entry = readonly [key: Text, value: Value];

export class Mapping extends Collection {
  readonly kind: "object" | "map";
  readonly #entries = new Map<string, Entry>();
  #sorted: Entry[] | undefined;
  #keys: Sequence | undefined;
  /** Set if a key is symbolic, and so may be equal to a key that looks different. */
  readonly #symbolicKey: Unknown | undefined;
  readonly #hasPlainKey: boolean = false;

  /** Of two entries with the same key, the later one wins. */
  constructor(kind: Mapping["kind"], entries: Iterable<Entry>) {
    super();
    this.kind = kind;
    for (const entry of entries) this.#entries.set(entry[0].value, entry);
    for (const [key, value] of this.#entries.values()) {
      this.weight += key.value.length / CHARACTERS_PER_WEIGHT;
      this.include(value);
      this.#hasPlainKey ||= !key.unreadable;
      if (!(key instanceof WildcardName)) this.#symbolicKey ??= key.unreadable;
    }
  }

  static of(attributes: Readonly<Record<string, Value>>): Mapping {
    return new Mapping(
      "object",
      Object.entries(attributes).map(([name, value]) => [Text.of(name), value]),
    );
  }

  get size(): number {
    return this.#entries.size;
  }

  /** The entries in the order of their keys, which is the order in which Terraform visits them. */
  get entries(): readonly Entry[] {
    this.#sorted ??= [...this.#entries.values()].sort((a, b) => compareCodePoints(a[0].value, b[0].value));
    return this.#sorted;
  }

  get keys(): Sequence {
    this.#keys ??= new Sequence(
      this.kind === "map" ? "list" : "tuple",
      this.entries.map(([key]) => key),
    );
    return this.#keys;
  }

  /** Returns undefined if the key is certainly missing. */
  lookup(key: Text): Value | undefined {
    const { unreadable } = key;
    if (!unreadable) return this.get(key.value);
    const entry = this.#entries.get(key.value);
    if (entry) return entry[1];
    return this.#hasPlainKey ? unreadable.derived() : undefined;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    if (entry) return entry[1];
    const wildcard = this.#entries.get(WILDCARD)?.[0];
    if (wildcard instanceof WildcardName) wildcard.requested.add(key);
    return this.#symbolicKey?.derived();
  }
}

/** An object whose attributes are evaluated only when they are used, such as a resource or a module's outputs. */
export abstract class LazyObject {
  /** How the configuration refers to the object, such as `dynatrace_iam_group.team["blue"]`. */
  abstract readonly address: string;
  /** Returns undefined if there is no such attribute. */
  abstract get(name: string): Value | undefined;
  /** Evaluates every attribute, for a function such as `merge` or `values`. */
  abstract toMapping(): Mapping;
}

/**
 * A sensitive value counts as unknown, so that it cannot reach a key, a name or a message. Only `nonsensitive` and the
 * text of a policy, whose sensitive parts are never printed, look at `secret`.
 */
export class Sensitive extends Unknown {
  readonly secret: Value;

  constructor(secret: Value, cause: UnknownCause, label?: string) {
    super(cause, label);
    this.secret = secret;
  }

  override member(key: string): Unknown {
    const { secret } = this;
    const inner =
      secret instanceof Mapping ? secret.get(key) : secret instanceof Sequence ? secret.items[+key] : undefined;
    const member = super.member(key);
    return inner === undefined ? member : new Sensitive(inner, this.cause, member.label);
  }
}

const WILDCARD = "\0any other name";

/**
 * The name of "any other policy" in a list that only Dynatrace knows. It is equal to no name, but it remembers those
 * that it was compared with. account/lookups.ts explains what they are used for.
 */
export class WildcardName extends Text {
  readonly requested: Set<string>;

  constructor(unknown: Unknown, requested: Set<string>) {
    super([{ text: WILDCARD, unknown, symbolic: true }]);
    this.requested = requested;
  }
}

/** Orders strings as Terraform does. JavaScript's `<` would put characters beyond U+FFFF before U+E000 to U+FFFF. */
export function compareCodePoints(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** Names the type of a value, for an error message. */
export function describeType(value: Value): string {
  if (value === null) return "null";
  if (value instanceof WrittenNumber) return "a number";
  if (value instanceof Text) return "a string";
  if (value instanceof Sequence || value instanceof Mapping)
    return `${value.kind === "object" ? "an" : "a"} ${value.kind}`;
  return typeof value === "object" ? "an object" : typeof value === "number" ? "a number" : "a bool";
}
