/** Builds the report of `pail diff`. With `--format json`, the report is printed as it is. */

import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { AccessComparison } from "../../policy/analysis/diff/compare.js";
import {
  type DiffOptions,
  diffEnvironments,
  diffPolicies,
  type SubjectComparison,
} from "../../policy/analysis/diff/diff.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { accessMatrix } from "../../policy/analysis/matrix.js";
import { formatList } from "../../policy/lint/message-text.js";
import type { Workspace } from "../../workspace/workspace.js";
import { emptyIfMissing, loadPolicyVersion, loadWorkspaceVersion, type Version } from "./versions.js";

export interface DiffReport extends AccessComparison {
  /** The result for each group and user. It is present only when two workspaces are compared. */
  subjects?: SubjectComparison[];
  /** Remarks on changes that affect what users see but that the verdict does not cover. */
  notes: string[];
}

export function diffReport(oldVersion: Version, newVersion: Version, options: DiffOptions): DiffReport {
  const report = compareVersions(oldVersion, newVersion, options);
  const gainsNothing = report.verdict === "equal" || report.verdict === "narrower";
  if (!gainsNothing || options.alone !== undefined) return report;
  // The user chose neither --alone nor --combined, so warn them if --combined would have found a gain.
  const [gain] = compareVersions(oldVersion, newVersion, { ...options, alone: false }).gained;
  const note = `A user who also holds other policies could gain ${gain?.permission}. Use --combined to see how, and to count it in the verdict.`;
  return gain ? { ...report, notes: [...report.notes, note] } : report;
}

function compareVersions(oldVersion: Version, newVersion: Version, options: DiffOptions): DiffReport {
  const old = emptyIfMissing(oldVersion);
  const notes = old === oldVersion ? [] : [`There is no ${old.prefix}${old.file}, so it counts as empty.`];
  if (old.kind === "policy") {
    const comparison = diffPolicies(loadPolicyVersion(old), loadPolicyVersion(newVersion), options);
    // A policy that is compared on its own is named after its file.
    const nameAsFile: PolicyFileLookup = (policy) => policy;
    return { ...withPolicyFiles(comparison, nameAsFile, nameAsFile), notes };
  }
  const before = loadWorkspaceVersion(old);
  const after = loadWorkspaceVersion(newVersion);
  const fileLookup =
    ({ prefix, file }: Version, { policies }: Workspace): PolicyFileLookup =>
    (policy) => {
      const found = policies.find(({ name }) => name === policy);
      return found && prefix + join(dirname(file), found.file);
    };
  const withFiles = <C extends AccessComparison>(comparison: C): C =>
    withPolicyFiles(comparison, fileLookup(old, before), fileLookup(newVersion, after));
  const comparison = withFiles(diffEnvironments(before, after, options));
  notes.push(...storageNotes(before, after, options.now));
  return { ...comparison, subjects: comparison.subjects.map(withFiles), notes };
}

type PolicyFileLookup = (policy: string) => string | undefined;

/** Adds the file to each cited statement. An ALLOW is from the side that grants, and a DENY from the other side. */
function withPolicyFiles<C extends AccessComparison>(comparison: C, old: PolicyFileLookup, next: PolicyFileLookup): C {
  const withFile = (example: DiffExample, granting: PolicyFileLookup, refusing: PolicyFileLookup): DiffExample => {
    const { statement } = example;
    const file = statement && (statement.effect === "ALLOW" ? granting : refusing)(statement.policy);
    return statement && file ? { ...example, statement: { ...statement, file } } : example;
  };
  return {
    ...comparison,
    gained: comparison.gained.map((example) => withFile(example, next, old)),
    lost: comparison.lost.map((example) => withFile(example, old, next)),
  };
}

/** Describes the changes to buckets and routes. */
function storageNotes(before: Workspace, after: Workspace, now: number): string[] {
  const added = after.buckets.filter(({ name }) => !before.buckets.some((bucket) => bucket.name === name));
  const { rows } = accessMatrix({ ...after, storage: { buckets: added, fieldsets: [] } }, now);
  const notes = added.flatMap(({ name }) => {
    const readers = rows.filter(({ cells }) =>
      cells.some(({ bucket, access }) => bucket === name && access !== "none"),
    );
    const groups = formatList(readers.map((row) => row.name));
    return readers.length > 0 ? [`The new bucket ${name} can be read by ${groups}.`] : [];
  });
  for (const { name, table, retentionDays } of after.buckets) {
    const oldBucket = before.buckets.find((bucket) => bucket.name === name) ?? { table, retentionDays };
    if (oldBucket.table !== table)
      notes.push(
        `The bucket ${name} moves from the table ${oldBucket.table} to the table ${table}. Everyone who can read it there gains access.`,
      );
    if (oldBucket.retentionDays !== retentionDays)
      notes.push(
        `The bucket ${name} now keeps records for ${retentionDays} days instead of ${oldBucket.retentionDays}.`,
      );
  }
  const routes = (workspace: Workspace): unknown => workspace.routes.map((route) => ({ ...route, span: null }));
  if (!isDeepStrictEqual(routes(before), routes(after)))
    notes.push(
      "The routes changed, so new records may go to buckets that other users can read. The verdict does not cover this.",
    );
  return notes;
}
