/** Proves an assertion about a group or a user of an account, parts of which may be unknown. */
import { groupAccess, userAccess } from "../../policy/analysis/access-model.js";
import type { Assertion } from "../../policy/analysis/assertion.js";
import { allAssumptions } from "../../policy/analysis/assumptions.js";
import { type ProofOutcome, prove } from "../../policy/analysis/prove.js";
import { type BucketDefinition, customBucketTables } from "../../policy/catalog/buckets.js";
import type { UnknownPart } from "../account/account.js";
import type { Bound } from "./bounds.js";
import { describeUnknownParts } from "./coverage.js";
import { type AnalysisSubject, bindingsOf, subjectModel, unknownPartsOf } from "./subject.js";
import { assumedBucket, undeclaredBucketNames } from "./undeclared-buckets.js";

export interface AccountProofOutcome extends ProofOutcome {
  /** What an `unknown` result depends on, each as a phrase. */
  dependsOn?: string[];
}

const ANOTHER_BUCKET = "another_bucket";

/**
 * More access and more buckets each move an assertion in one direction only. So a result is certain if it is the same
 * for both bounds of the access, with and without the buckets that may exist besides the declared ones.
 */
export function proveForSubject(subject: AnalysisSubject, assertion: Assertion, now: number): AccountProofOutcome {
  const { storage } = subject.account;
  const roles = rolesAffecting(subject, assertion);
  if (roles.length > 0) return { result: "unknown", dependsOn: describeUnknownParts(roles) };

  const unknownParts = unknownPartsOf(subject);
  // The bound that gives a counterexample which holds for certain comes first.
  const bounds: Bound[] = assertion.expect === "cannot" ? ["lower", "upper"] : ["upper", "lower"];
  const proveWith = (moreBuckets: readonly BucketDefinition[]): ProofOutcome[] =>
    bounds.slice(0, unknownParts.length > 0 ? 2 : 1).map((bound) => {
      const access = (subject.kind === "group" ? groupAccess : userAccess)(subjectModel(subject, bound), subject.name);
      return prove(access, { ...storage, buckets: [...storage.buckets, ...moreBuckets] }, assertion, now);
    });
  const possibleBuckets = possibleBucketsFor(subject, assertion);
  const declaredOnly = proveWith([]);
  const outcomes = [...declaredOnly, ...(possibleBuckets.length > 0 ? proveWith(possibleBuckets) : [])];
  const [first = { result: "unknown" }] = outcomes;
  if (outcomes.every(({ result }) => result === first.result)) {
    const assumptions = allAssumptions(outcomes);
    return { ...first, ...(assumptions.length > 0 && { assumptions }) };
  }
  const dependsOn = describeUnknownParts(unknownParts);
  if (declaredOnly.every(({ result }) => result === first.result)) {
    const named = possibleBuckets.map(({ name }) => name).filter((name) => name !== ANOTHER_BUCKET);
    const examples = named.length > 0 ? `, such as ${named.slice(0, 5).join(", ")}` : "";
    dependsOn.push(`buckets that these files do not declare${examples} (list them under \`buckets\` in pail.yaml)`);
  }
  return { result: "unknown", dependsOn };
}

/** The buckets that the assertion's table may have besides the declared ones. */
function possibleBucketsFor(subject: AnalysisSubject, assertion: Assertion): BucketDefinition[] {
  const { account } = subject;
  if (account.format === "pail.yaml" || ("table" in assertion && assertion.bucket !== undefined)) return [];
  const table = "table" in assertion ? assertion.table : "logs";
  if (!customBucketTables(account.target).includes(table)) return [];
  const mayHaveOthers = account.unknownParts.some(({ kind }) => kind === "bucket" || kind === "module");
  const names = [...undeclaredBucketNames(account, bindingsOf(subject)), ...(mayHaveOthers ? [ANOTHER_BUCKET] : [])];
  return names.map((name) => assumedBucket(name, table));
}

/** A classic role permission is the same as one of the permissions `environment:roles:…`. */
function rolesAffecting({ account, memberOf }: AnalysisSubject, assertion: Assertion): UnknownPart[] {
  if (!("permission" in assertion) || !assertion.permission.startsWith("environment:roles:")) return [];
  return account.unknownParts.filter(({ kind, group }) => kind === "role" && (!group || memberOf.includes(group)));
}
