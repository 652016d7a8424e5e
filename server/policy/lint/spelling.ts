import { distance } from "fastest-levenshtein";
import { type Fix, suggestedFix } from "../syntax/finding.js";
import type { Span } from "../syntax/span.js";

const LONGEST_NAME = 100;

/** The candidate that a text is most likely a misspelling of, if any is close. */
export function closest(text: string, candidates: Iterable<string>): string | undefined {
  if (text.length > LONGEST_NAME) return undefined;
  const wanted = text.toLowerCase();
  let best: string | undefined;
  let least = Math.min(3, Math.ceil(text.length / 4)) + 1;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    // The service left out, or a name cut short at a dot.
    const near = known.endsWith(`:${wanted}`) || known.startsWith(`${wanted}.`);
    if (!near && Math.abs(known.length - wanted.length) >= least) continue;
    const steps = near ? 1 : distance(wanted, known);
    if (steps < least) [best, least] = [candidate, steps];
  }
  return best;
}

/** The end of a message and its fix, for a name that may be misspelt. */
export function didYouMean(
  { text, span }: { text: string; span: Span },
  candidates: Iterable<string>,
  write: (name: string) => string = String,
): { advice: string; fix?: Fix } {
  const found = closest(text, candidates);
  if (found === undefined) return { advice: "" };
  const meant = write(found);
  return { advice: ` Did you mean ${meant}?`, fix: suggestedFix(`Change to ${meant}`, span, meant) };
}

/** A name inside a message: it holds no quotes or spaces, but it may be very long. */
export function shown(name: string): string {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME).toWellFormed()}…` : name;
}

/** `a, b and c`, cut short if there are many. */
export function listed(items: readonly string[], conjunction = "and", most = 6): string {
  const some = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : items;
  return some.length < 2 ? some.join("") : `${some.slice(0, -1).join(", ")} ${conjunction} ${some.at(-1)}`;
}
