/** The result of `pail diff`, which is also its JSON. */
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
import { listed } from "../../policy/lint/spelling.js";
import type { Workspace } from "../../workspace/workspace.js";
import { emptyIfMissing, loadPolicyVersion, type Version, loadWorkspaceVersion } from "./versions.js";

export interface DiffReport extends AccessComparison {
  /** Of two workspaces. */
  subjects?: SubjectComparison[];
  /** Changes that bear on what people see, and that no statement shows. */
  notes: string[];
}

export function diffReport(oldVersion: Version, newVersion: Version, options: DiffOptions): DiffReport {
  const report = compareVersions(oldVersion, newVersion, options);
  const passes = report.verdict === "equal" || report.verdict === "narrower";
  if (!passes || options.alone !== undefined) return report;
  const [gain] = compareVersions(oldVersion, newVersion, { ...options, alone: false }).gained;
  const note = `Someone who holds other policies too could gain ${gain?.permission}. --combined shows how, and counts it.`;
  return gain ? { ...report, notes: [...report.notes, note] } : report;
}

function compareVersions(oldVersion: Version, newVersion: Version, options: DiffOptions): DiffReport {
  const old = emptyIfMissing(oldVersion);
  const notes = old === oldVersion ? [] : [`There is no ${old.prefix}${old.file}, so it counts as empty.`];
  if (old.kind === "policy") {
    const comparison = diffPolicies(loadPolicyVersion(old), loadPolicyVersion(newVersion), options);
    return { ...withPolicyFiles(comparison, String, String), notes };
  }
  const [before, after] = [loadWorkspaceVersion(old), loadWorkspaceVersion(newVersion)];
  const fileIn =
    ({ prefix, file }: Version, { policies }: Workspace): PolicyFileLookup =>
    (policy) => {
      const found = policies.find(({ name }) => name === policy);
      return found && prefix + join(dirname(file), found.file);
    };
  const placed = <C extends AccessComparison>(comparison: C): C =>
    withPolicyFiles(comparison, fileIn(old, before), fileIn(newVersion, after));
  const comparison = placed(diffEnvironments(before, after, options));
  notes.push(...storageNotes(before, after, options.now));
  return { ...comparison, subjects: comparison.subjects.map(placed), notes };
}

type PolicyFileLookup = (policy: string) => string | undefined;

function withPolicyFiles<C extends AccessComparison>(comparison: C, old: PolicyFileLookup, next: PolicyFileLookup): C {
  const place = (example: DiffExample, granting: PolicyFileLookup, refusing: PolicyFileLookup): DiffExample => {
    const { statement } = example;
    const file = statement && (statement.effect === "ALLOW" ? granting : refusing)(statement.policy);
    return statement && file ? { ...example, statement: { ...statement, file } } : example;
  };
  return {
    ...comparison,
    gained: comparison.gained.map((example) => place(example, next, old)),
    lost: comparison.lost.map((example) => place(example, old, next)),
  };
}

function storageNotes(before: Workspace, after: Workspace, now: number): string[] {
  const added = after.buckets.filter(({ name }) => !before.buckets.some((bucket) => bucket.name === name));
  const { rows } = accessMatrix({ ...after, storage: { buckets: added, fieldsets: [] } }, now);
  const notes = added.flatMap(({ name }) => {
    const readers = rows.filter(({ cells }) =>
      cells.some(({ bucket, access }) => bucket === name && access !== "none"),
    );
    const groups = listed(readers.map((row) => row.name));
    return readers.length > 0 ? [`The new bucket ${name} can be read by ${groups}.`] : [];
  });
  for (const { name, table, retentionDays } of after.buckets) {
    const was = before.buckets.find((bucket) => bucket.name === name) ?? { table, retentionDays };
    if (was.table !== table)
      notes.push(`${name} belongs to the table ${table}, in place of ${was.table}. Whoever reads it there gains it.`);
    if (was.retentionDays !== retentionDays)
      notes.push(`${name} keeps records for ${retentionDays} days, in place of ${was.retentionDays}.`);
  }
  const routes = (workspace: Workspace): unknown => workspace.routes.map((route) => ({ ...route, span: null }));
  if (!isDeepStrictEqual(routes(before), routes(after)))
    notes.push("The routes changed, so new records may land where others can read them. No verdict covers that.");
  return notes;
}
