/** Builds the report of `pail diff`. With `--format json`, the report is printed as it is. */

import { basename, dirname } from "node:path";
import { PailError } from "../../core/errors.js";
import { allAssumptions } from "../../policy/analysis/assumptions.js";
import type { CitedStatement } from "../../policy/analysis/citation.js";
import { type AccessComparison, diffVerdict } from "../../policy/analysis/diff/compare.js";
import { type DiffOptions, diffPolicies } from "../../policy/analysis/diff/diff.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { listEnvironments } from "../../workspace/account/environments.js";
import { type AccountChange, type AccountDiffOptions, diffAccounts } from "../../workspace/analysis/account-diff.js";
import { examinedAnything } from "../../workspace/analysis/coverage.js";
import { storageNotes } from "../../workspace/analysis/storage-notes.js";
import { Locator } from "./locate.js";
import { type OpenAccount, openAccounts, openDeclaredAccounts, type Version } from "./open-accounts.js";
import type { AccountOptions } from "./options.js";
import { type AccountSummary, summarize } from "./summary.js";
import { emptyIfMissing, loadPolicyVersion } from "./versions.js";

export interface DiffReport extends AccessComparison, Partial<AccountSummary> {
  /** The result for each group and user. It is present only when two accounts are compared. */
  subjects?: ReportedChange[];
  /** Remarks on changes that affect what users see but that the verdict does not cover. */
  notes: string[];
  /** True if neither version has anything that could be examined, which is never a success. */
  examinedNothing?: true;
}

export interface ReportedChange extends AccountChange {
  /** The folder of the subject's account. It is present only when several accounts are compared. */
  account?: string;
}

type AccountPair = [before: OpenAccount, after: OpenAccount];

export function diffReport(
  oldVersion: Version,
  newVersion: Version,
  options: DiffOptions & AccountOptions,
): DiffReport {
  const compare = (oldVersion.kind === "policy" ? policyComparer : accountComparer)(oldVersion, newVersion, options);
  const report = compare(options);
  const gainsNothing = report.verdict === "equal" || report.verdict === "narrower";
  if (!gainsNothing || options.alone !== undefined) return report;
  // The user chose neither --alone nor --combined, so warn them if --combined would have found a gain.
  const [gain] = compare({ ...options, alone: false }).gained;
  const note = `A user who also holds other policies could gain ${gain?.permission}. Use --combined to see how, and to count it in the verdict.`;
  return gain ? { ...report, notes: [...report.notes, note] } : report;
}

function missingNote({ prefix }: Version, name: string): string {
  return `There is no ${prefix}${name}, so it counts as empty.`;
}

function policyComparer(oldVersion: Version, newVersion: Version): (options: DiffOptions) => DiffReport {
  const old = emptyIfMissing(oldVersion);
  const notes = old === oldVersion ? [] : [missingNote(old, old.file)];
  const [before, after] = [loadPolicyVersion(old), loadPolicyVersion(newVersion)];
  // A policy that is compared on its own is named after its file.
  const nameAsFile = (statement: CitedStatement): CitedStatement => ({ ...statement, file: statement.policy });
  return (options) => ({ ...withFiles(diffPolicies(before, after, options), nameAsFile, nameAsFile), notes });
}

function accountComparer(
  oldVersion: Version,
  newVersion: Version,
  settings: AccountDiffOptions & AccountOptions,
): (options: AccountDiffOptions) => DiffReport {
  const { pairs: allPairs, notes } = openPairs(oldVersion, newVersion, settings);
  const pairs = withEnvironment(allPairs, settings.environment);
  for (const [before, after] of pairs) notes.push(...storageNotes(before.account, after.account, settings));
  const isEmpty = pairs.flat().every(({ account }) => account.format !== "pail.yaml" && !examinedAnything(account));
  const summary = summarize(pairs.map(([, after]) => after));

  return (options) => {
    const subjects = pairs.flatMap(([before, after]) => {
      const [old, next] = [new Locator(before), new Locator(after)];
      return diffAccounts(before.account, after.account, options).map(
        (change): ReportedChange => ({
          ...(allPairs.length > 1 && { account: after.folder }),
          ...withFiles(
            change,
            (statement) => old.withFile(statement),
            (statement) => next.withFile(statement),
          ),
        }),
      );
    });
    // An example that depends on an unknown part may not be real, so it is listed only with its subject.
    const allExamples = (list: "gained" | "lost"): DiffExample[] =>
      subjects
        .filter(({ verdict, dependsOn }) => !dependsOn || verdict !== "unknown")
        .flatMap(({ kind, name, environment, [list]: examples }) =>
          examples.map((example) => ({ [kind]: name, ...(environment && { environment }), ...example })),
        );
    const [gained, lost] = [allExamples("gained"), allExamples("lost")];
    const verdict = diffVerdict(gained, lost, isEmpty || subjects.some(({ verdict }) => verdict === "unknown"));
    const assumptions = allAssumptions(subjects);
    return {
      verdict: verdict === "equal" && subjects.some(({ verdict }) => verdict === "narrower") ? "narrower" : verdict,
      gained,
      lost,
      ...(assumptions.length > 0 && { assumptions }),
      subjects,
      notes,
      ...summary,
      ...(isEmpty && { examinedNothing: true }),
    };
  };
}

/** Opens both versions, and pairs the accounts that are in the same folder. One that a side lacks is empty there. */
function openPairs(
  oldVersion: Version,
  newVersion: Version,
  { varFile }: AccountOptions,
): { pairs: AccountPair[]; notes: string[] } {
  // In `pail diff old.tf new.tf`, neither file is part of the other's account.
  const areNeighbours =
    dirname(oldVersion.file) === dirname(newVersion.file) && basename(oldVersion.file) !== basename(newVersion.file);
  const optionsFor = (other: Version) => ({ varFile, hiddenFile: areNeighbours ? other.file : undefined });
  const newDeclared = openDeclaredAccounts(newVersion, optionsFor(oldVersion));
  const declared = openDeclaredAccounts(oldVersion, optionsFor(newVersion));
  const notes: string[] = [];
  const emptied = (open: OpenAccount): OpenAccount => {
    const { account } = open;
    const nothing = {
      policies: [],
      boundaries: [],
      groups: [],
      users: [],
      bindingsOfUnknownGroups: [],
      unknownParts: [],
    };
    return { ...open, account: { ...account, ...nothing, customBuckets: [] } };
  };

  let oldAccounts = declared;
  if (declared.length === 0) {
    const old = emptyIfMissing(oldVersion);
    const isNewAccount = oldVersion.revision !== undefined && newDeclared.length > 0;
    const wasWorkspace = old === oldVersion && /\.ya?ml$/i.test(old.file);
    if (wasWorkspace || !isNewAccount) oldAccounts = openAccounts(old, optionsFor(newVersion), declared);
    if (old !== oldVersion && !isNewAccount) notes.push(missingNote(old, old.file));
  }
  const newAccounts = openAccounts(newVersion, optionsFor(oldVersion), newDeclared);
  const [[onlyOld], [onlyNew]] = [oldAccounts, newAccounts];
  if (onlyOld && onlyNew && oldAccounts.length + newAccounts.length === 2)
    return { pairs: [[onlyOld, onlyNew]], notes };

  const pairs = newAccounts.map((after): AccountPair => {
    const before = oldAccounts.find(({ key }) => key === after.key);
    if (!before) notes.push(`The old version has no account in ${after.folder}, so it counts as empty there.`);
    return [before ?? emptied(after), after];
  });
  for (const before of oldAccounts.filter(({ key }) => !newAccounts.some((after) => after.key === key)))
    pairs.push([before, emptied(before)]);
  return { pairs, notes };
}

/** Keeps the accounts that have the environment. It is an error if none of them does. */
function withEnvironment(pairs: readonly AccountPair[], environment: string | undefined): AccountPair[] {
  let refusal: unknown;
  const kept = pairs.filter((pair) => {
    try {
      return (
        listEnvironments(
          pair.map(({ account }) => account),
          environment,
        ).length > 0
      );
    } catch (error) {
      if (!(error instanceof PailError)) throw error;
      refusal = error;
      return false;
    }
  });
  if (kept.length === 0) throw refusal;
  return kept;
}

type AddFile = (statement: CitedStatement) => CitedStatement;

/** Adds the file to each cited statement. An ALLOW is from the side that grants, and a DENY from the other side. */
function withFiles<C extends AccessComparison>(comparison: C, old: AddFile, next: AddFile): C {
  const withFile = (example: DiffExample, granting: AddFile, refusing: AddFile): DiffExample => {
    const { statement } = example;
    return statement
      ? { ...example, statement: (statement.effect === "ALLOW" ? granting : refusing)(statement) }
      : example;
  };
  return {
    ...comparison,
    gained: comparison.gained.map((example) => withFile(example, next, old)),
    lost: comparison.lost.map((example) => withFile(example, old, next)),
  };
}
