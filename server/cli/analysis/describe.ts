/** Describes times and statements in English, for the output of `pail diff` and `pail test`. */

import type { CitedStatement } from "../../policy/analysis/citation.js";
import type { ConcreteRequest } from "../../policy/analysis/request.js";
import { TIME_ATTRIBUTES } from "../../policy/catalog/catalog.js";

/** Marks up text that came from the user, and escapes it for the output format. */
export type Quote = (text: string) => string;

/** Returns nothing for a request made now, unless one of the statements has a time condition. */
export function describeTime({ time }: ConcreteRequest, now: number, statements: readonly CitedStatement[]): string {
  const dependsOnTime = statements.some(({ text }) =>
    [...TIME_ATTRIBUTES].some((attribute) => text.includes(attribute)),
  );
  return dependsOnTime || Date.parse(time) !== now ? `, at ${time}` : "";
}

export function describeStatementSource({ policy, file, line, group, boundary }: CitedStatement, quote: Quote): string {
  const details = [
    ...(group === undefined ? [] : [`bound to ${quote(group)}`]),
    ...(boundary === undefined ? [] : [`within ${quote(boundary)}`]),
  ];
  return [file === undefined ? `${quote(policy)}, line ${line}` : quote(`${file}:${line}`), ...details].join(", ");
}
