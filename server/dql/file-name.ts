/** Recognises files that hold a DQL query. This module imports nothing, so checking a policy does not load DQL. */

export const DQL_LANGUAGE_ID = "dql";

export function isDqlFile(name: string): boolean {
  return /\.dql$/i.test(name);
}
