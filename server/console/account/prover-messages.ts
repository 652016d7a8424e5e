/** The questions that the page asks the prover's worker, and their answers. */
import type { AccessComparison } from "../../policy/analysis/diff/compare.js";
import type { SubjectComparison } from "../../policy/analysis/diff/diff.js";
import type { AccessMatrix } from "../../policy/analysis/matrix.js";
import type { Account } from "./account.js";

export type Question =
  | { kind: "matrix"; account: Account; by: AccessMatrix["by"] }
  | { kind: "accountDiff"; before: Account; after: Account }
  | { kind: "policyDiff"; name: string; before: string; after: string };

export interface Answers {
  matrix: AccessMatrix;
  /** The groups and users whose access changes, or could not be proved to stay the same. */
  accountDiff: SubjectComparison[];
  policyDiff: AccessComparison;
}

export type Reply = { answer: Answers[keyof Answers] } | { error: string };
