import { describeGrant } from "../access/describe.js";
import type { Grant } from "../access/grant.js";

/** One permission of a statement, with parameters and boundary applied. */
export interface CitedStatement {
  policy: string;
  /** Where the caller knows it. */
  file?: string;
  line: number;
  effect: "ALLOW" | "DENY";
  text: string;
  group?: string;
  boundary?: string;
}

const texts = new WeakMap<Grant, string>();

export function citeStatement(grant: Grant): CitedStatement {
  const { policy, line, group, boundary } = grant.source;
  let text = texts.get(grant);
  if (text === undefined) {
    text = describeGrant(grant);
    texts.set(grant, text);
  }
  const statement: CitedStatement = { policy, line, effect: grant.effect, text };
  if (group) statement.group = group;
  if (boundary) statement.boundary = boundary;
  return statement;
}
