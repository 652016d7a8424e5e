/**
 * Compares one group or user in two versions of an account, parts of which may be unknown.
 *
 * An unknown part makes the verdict `unknown` only if the verdict depends on it. Two arguments can show that it does
 * not:
 *
 * 1. An unknown binding that both versions have is just one more policy that the user holds. If the other bindings give
 *    no new access in combination with any policy at all, then nothing is gained.
 * 2. If the most that the new version may grant is within the least that the old one did, nothing is gained. And what
 *    the least of the new version grants beyond the most of the old one is gained for certain. bounds.ts has an example.
 */
import { allAssumptions } from "../../policy/analysis/assumptions.js";
import { type AccessComparison, diffVerdict } from "../../policy/analysis/diff/compare.js";
import { type DiffOptions, diffEnvironments } from "../../policy/analysis/diff/diff.js";
import type { AccountBinding } from "../account/account.js";
import type { Bound } from "./bounds.js";
import { describeUnknownParts } from "./coverage.js";
import { type AnalysisSubject, bindingFingerprint, bindingsOf, subjectModel, unknownPartsOf } from "./subject.js";

export interface PartialComparison extends AccessComparison {
  /** The unknown parts that could change the examples, each as a phrase. The examples then hold for the rest. */
  dependsOn?: string[];
}

export const UNCHANGED: AccessComparison = { verdict: "equal", gained: [], lost: [] };

export function compareSubject(
  before: AnalysisSubject,
  after: AnalysisSubject,
  options: DiffOptions,
): PartialComparison {
  const compare = (oldBound: Bound, newBound: Bound): AccessComparison =>
    compareModels(before, oldBound, after, newBound, options);
  const unknownParts = unknownPartsOf(before, after);
  if (unknownParts.length === 0) return compare("sample", "sample");

  const dependsOn = describeUnknownParts(unknownParts);
  const withoutShared = compareWithoutSharedUnknowns(before, after, options);
  if (withoutShared?.verdict === "equal") return withoutShared;
  // An opaque policy without a scope may allow anything, so its bounds prove nothing, and they are slow to compare.
  const opaquePolicies = [before, after]
    .flatMap(bindingsOf)
    .map(({ policy }) => policy)
    .filter(({ isOpaque }) => isOpaque);
  if (opaquePolicies.every(({ scope }) => scope)) {
    const widest = compare("lower", "upper");
    const narrowest = compare("upper", "lower");
    const { gained } = narrowest;
    const { lost } = widest;
    const mayGain =
      widest.verdict !== "equal" && widest.verdict !== "narrower" && withoutShared?.verdict !== "narrower";
    const mayLose =
      narrowest.verdict !== "equal" && narrowest.verdict !== "wider" && withoutShared?.verdict !== "wider";
    const verdict = diffVerdict(gained, lost, (mayGain && gained.length === 0) || (mayLose && lost.length === 0));
    const assumptions = allAssumptions([widest, narrowest, withoutShared ?? UNCHANGED]);
    const assumed = assumptions.length > 0 && { assumptions };
    if (verdict !== "unknown") {
      // The verdict is certain, but a reviewer must also see the gains that an opaque policy may have given already.
      const possible = mayGain && opaquePolicies.length > 0 ? compare("sample", "sample").gained : [];
      const certain = new Set(gained.map(({ permission }) => permission));
      const uncertain = possible.filter(({ permission }) => !certain.has(permission));
      return {
        verdict,
        gained: [...gained, ...uncertain],
        lost,
        ...(uncertain.length > 0 && { dependsOn }),
        ...assumed,
      };
    }
    if (!mayGain && withoutShared?.verdict !== "narrower")
      return { verdict: "narrower", gained: [], lost: compare("sample", "sample").lost, dependsOn, ...assumed };
  }
  if (withoutShared?.verdict === "narrower") return { ...withoutShared, dependsOn };
  return { ...compare("sample", "sample"), verdict: "unknown", dependsOn };
}

function compareModels(
  before: AnalysisSubject,
  oldBound: Bound,
  after: AnalysisSubject,
  newBound: Bound,
  options: DiffOptions,
): AccessComparison {
  const only = { kind: after.kind, name: after.name };
  const { subjects } = diffEnvironments(subjectModel(before, oldBound), subjectModel(after, newBound), {
    ...options,
    only,
  });
  const { verdict, gained, lost, assumptions } = subjects[0] ?? UNCHANGED;
  return { verdict, gained, lost, ...(assumptions && { assumptions }) };
}

/** Makes the first argument above. It returns undefined if the two versions do not have the same unknown bindings. */
function compareWithoutSharedUnknowns(
  before: AnalysisSubject,
  after: AnalysisSubject,
  options: DiffOptions,
): AccessComparison | undefined {
  const isKnown = ({ dependsOn }: AccountBinding): boolean => dependsOn.length === 0;
  // What an unknown binding grants may depend on the user's groups and on the environment, so these must not change.
  const unknowns = (subject: AnalysisSubject): string =>
    JSON.stringify([
      subject.memberOf.toSorted(),
      subject.environmentId,
      subject.account.storage.fieldsets.map(({ name, fields, tables, buckets }) => [name, fields, tables, buckets]),
      bindingsOf(subject)
        .filter((binding) => !isKnown(binding))
        .map(bindingFingerprint)
        .sort(),
    ]);
  if (unknowns(before) !== unknowns(after)) return undefined;
  // Only a group can be compared in combination with other policies, so a user is compared as a group of one.
  const knownPart = (subject: AnalysisSubject): AnalysisSubject => ({
    ...subject,
    kind: "group",
    groups: [{ name: subject.name, bindings: bindingsOf(subject).filter(isKnown) }],
  });
  return compareModels(knownPart(before), "sample", knownPart(after), "sample", { ...options, alone: false });
}
