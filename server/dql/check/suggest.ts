import { distance } from "fastest-levenshtein";

/** Comparing two names takes quadratic time, so a longer one gets no suggestion. */
const MAX_NAME_LENGTH = 100;

/** Returns a sentence to append to an error if `name` looks like a misspelt candidate, and otherwise an empty string. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  if (name.length > MAX_NAME_LENGTH) return "";
  let nearest: string | undefined;
  let allowedEdits = Math.min(2, Math.floor(name.length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) > allowedEdits) continue;
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits <= allowedEdits) [nearest, allowedEdits] = [candidate, edits - 1];
  }
  return nearest === undefined ? "" : ` Did you mean \`${nearest}\`?`;
}
