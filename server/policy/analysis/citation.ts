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

export function statementOf(grant: Grant): CitedStatement {
  const { policy, line, group, boundary } = grant.source;
  const text = describeGrant(grant);
  return { policy, line, effect: grant.effect, text, ...(group && { group }), ...(boundary && { boundary }) };
}
