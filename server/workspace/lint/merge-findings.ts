/** Combines the findings of one file that come from several checks. */
import type { Finding } from "../../policy/syntax/finding.js";

/** These rules say that a statement, a bucket or a fieldset is missing, which the rest of the account may supply. */
const CODES_THAT_NEED_THE_ACCOUNT = new Set([
  "missing-bucket-permission",
  "missing-table-permission",
  "unknown-bucket",
  "unknown-fieldset",
]);

/** A text that `for_each` or several environments use many times has the same finding each time. */
export function withoutDuplicates<F extends Finding>(findings: readonly F[]): F[] {
  const distinct = new Map<string, F>();
  for (const finding of findings) {
    const key = `${finding.code} ${finding.span.start} ${finding.span.end} ${finding.message}`;
    if (!distinct.has(key)) distinct.set(key, finding);
  }
  return [...distinct.values()];
}

/**
 * Adds the findings of an account to those that a file has on its own. Where both report the same problem, the file's
 * own finding is kept, because its fix knows how to escape text in that file.
 */
export function mergeAccountFindings(own: readonly Finding[], fromAccount: readonly Finding[]): Finding[] {
  const placeOf = ({ code, span }: Finding): string => `${code} ${span.start}`;
  const accountPlaces = new Set(fromAccount.map(placeOf));
  const kept = own.filter(
    (finding) => !CODES_THAT_NEED_THE_ACCOUNT.has(finding.code) || accountPlaces.has(placeOf(finding)),
  );
  const ownPlaces = new Set(kept.map(placeOf));
  const added = withoutDuplicates(fromAccount).filter((finding) => !ownPlaces.has(placeOf(finding)));
  return [...kept, ...added].sort((a, b) => a.span.start - b.span.start);
}
