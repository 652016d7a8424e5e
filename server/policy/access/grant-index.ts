/** Finds the grants that hold for a record by its values, where trying a hundred in turn would take ten times longer. */
import type { Grant, Test } from "./grant.js";
import type { TableDecision } from "./levels.js";
import { type Fields, matches, type Predicate } from "./predicate.js";

type Entry = TableDecision["grants"][number] & { place: number; needed: ReturnType<typeof neededBy> };

/** One field's entries, by a text that its value must start with. */
interface Shelf {
  field: string;
  whole: Map<string, Entry[]>;
  /** By as many of that text's first characters as the shortest one has. */
  initial: Map<string, Entry[]>;
  shortest: number;
}

/** The function gives those that hold, in their own order. */
export function indexGrants(grants: TableDecision["grants"]): (fields: Fields) => Grant[] {
  const entries = grants.map(({ grant, predicate }, place) => ({
    grant,
    predicate,
    place,
    needed: neededBy(predicate),
  }));
  const unshelved = entries.filter(({ needed }) => !needed);
  const tested = new Set(entries.flatMap(({ needed }) => needed?.field ?? []));
  const shelves = [...tested].map((field) => shelfFor(field, entries));
  return (fields) => {
    const holding: Entry[] = [];
    tryEach(unshelved, fields, holding);
    for (const shelf of shelves) {
      const value = fields[shelf.field];
      if (typeof value === "string") tryShelf(shelf, value, fields, holding);
      else if (Array.isArray(value) || value instanceof Set)
        for (const item of value) if (typeof item === "string") tryShelf(shelf, item, fields, holding);
    }
    if (holding.length > 1) holding.sort((a, b) => a.place - b.place);
    return holding.map(({ grant }) => grant);
  };
}

function shelfFor(field: string, entries: readonly Entry[]): Shelf {
  const starts = entries.flatMap((entry) =>
    entry.needed?.field === field ? entry.needed.starts.map((start) => ({ ...start, entry })) : [],
  );
  const shortest = starts.reduce((least, { text, whole }) => (whole ? least : Math.min(least, text.length)), 256);
  const shelf: Shelf = { field, whole: new Map(), initial: new Map(), shortest };
  for (const { text, whole, entry } of starts) {
    const [byText, key] = whole ? [shelf.whole, text] : [shelf.initial, text.slice(0, shortest)];
    byText.set(key, [...(byText.get(key) ?? []), entry]);
  }
  return shelf;
}

function tryShelf({ whole, initial, shortest }: Shelf, text: string, fields: Fields, holding: Entry[]): void {
  if (whole.size > 0) tryEach(whole.get(text), fields, holding);
  if (initial.size > 0) tryEach(initial.get(text.slice(0, shortest)), fields, holding);
}

function tryEach(entries: readonly Entry[] | undefined, fields: Fields, holding: Entry[]): void {
  if (!entries) return;
  for (const entry of entries) if (matches(entry.predicate, fields) && !holding.includes(entry)) holding.push(entry);
}

interface Start {
  text: string;
  whole: boolean;
}

/** A field whose value must start in one of these ways, if the predicate is to hold. */
function neededBy(predicate: Predicate): { field: string; starts: Start[] } | undefined {
  if (predicate.kind === "and") return predicate.parts.map(neededBy).find((needed) => needed !== undefined);
  if (predicate.kind !== "test") return undefined;
  const starts = startsOf(predicate.test);
  return starts?.every(({ text, whole }) => whole || text !== "") ? { field: predicate.field, starts } : undefined;
}

function startsOf(test: Test): Start[] | undefined {
  if (test.kind === "match") return test.patterns.map(([text = "", ...rest]) => ({ text, whole: rest.length === 0 }));
  if (test.kind === "in" && !test.negated) return test.values.map((text) => ({ text, whole: true }));
  return test.kind === "prefix" && !test.negated ? [{ text: test.prefix, whole: false }] : undefined;
}
