import { describeGrant } from "../access/describe.js";
import type { Grant } from "../access/grant.js";

/** A grant as reports show it: one permission of a statement, with its parameters and its boundary applied. */
export interface CitedStatement {
  policy: string;
  /** The policy's file, which is added by callers that know it. */
  file?: string;
  line: number;
  effect: "ALLOW" | "DENY";
  text: string;
  group?: string;
  boundary?: string;
}

/** The library's `decide` cites the same grants on every call, so the text of each is built only once. */
const grantTexts = new WeakMap<Grant, string>();

export function citeStatement(grant: Grant): CitedStatement {
  const { policy, line, group, boundary } = grant.source;
  let text = grantTexts.get(grant);
  if (text === undefined) {
    text = describeGrant(grant);
    grantTexts.set(grant, text);
  }
  const statement: CitedStatement = { policy, line, effect: grant.effect, text };
  if (group) statement.group = group;
  if (boundary) statement.boundary = boundary;
  return statement;
}
