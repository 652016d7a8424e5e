/** Builds the parts that many messages share: spelling suggestions, shortened names and lists. */
import { distance } from "fastest-levenshtein";
import { type Fix, suggestedFix } from "../syntax/finding.js";
import type { TextSpan } from "../syntax/span.js";

const MAX_NAME_LENGTH = 100;

/**
 * Returns the candidate that `text` is most likely a misspelling of. A candidate is close enough if it is within one
 * edit for every four characters, and at most three edits.
 */
export function closestName(text: string, candidates: Iterable<string>): string | undefined {
  if (text.length > MAX_NAME_LENGTH) return undefined;
  const wanted = text.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(text.length / 4)) + 1;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    // `host.name` for `storage:host.name`, or `storage:k8s.namespace` for `storage:k8s.namespace.name`, counts as one
    // edit.
    const isAbbreviation = known.endsWith(`:${wanted}`) || known.startsWith(`${wanted}.`);
    if (!isAbbreviation && Math.abs(known.length - wanted.length) >= bestDistance) continue;
    const candidateDistance = isAbbreviation ? 1 : distance(wanted, known);
    if (candidateDistance < bestDistance) {
      best = candidate;
      bestDistance = candidateDistance;
    }
  }
  return best;
}

/**
 * Suggests a correction for a name that may be misspelt. `advice` is " Did you mean …?", with its leading space, or is
 * empty if no candidate is close. `toSourceText` turns the candidate into the text to insert, for example by quoting
 * it.
 */
export function didYouMean(
  { text, span }: { text: string; span: TextSpan },
  candidates: Iterable<string>,
  toSourceText: (name: string) => string = String,
): { advice: string; fix?: Fix } {
  const found = closestName(text, candidates);
  if (found === undefined) return { advice: "" };
  const replacement = toSourceText(found);
  return { advice: ` Did you mean ${replacement}?`, fix: suggestedFix(`Change to ${replacement}`, span, replacement) };
}

/** Shortens a very long name for use in a message. A name contains no quotes or spaces, so it needs no quoting. */
export function truncateName(name: string): string {
  return name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH).toWellFormed()}…` : name;
}

/** Formats items as `a, b and c`. A list longer than `maxItems` ends with a count, as in `a, b and 7 more`. */
export function formatList(items: readonly string[], conjunction = "and", maxItems = 6): string {
  const shownItems =
    items.length > maxItems ? [...items.slice(0, maxItems - 1), `${items.length - maxItems + 1} more`] : items;
  return shownItems.length < 2
    ? shownItems.join("")
    : `${shownItems.slice(0, -1).join(", ")} ${conjunction} ${shownItems.at(-1)}`;
}
