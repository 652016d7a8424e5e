/** Computes the access matrix of an account, for each of its environments. */
import { type AccessMatrix, accessMatrix, type Cell } from "../../policy/analysis/matrix.js";
import { formatList } from "../../policy/lint/message-text.js";
import type { Account } from "../account/account.js";
import { environmentLabel, listEnvironments } from "../account/environments.js";
import type { Bound } from "./bounds.js";
import { describeUnknownParts } from "./coverage.js";
import {
  AccountSubjects,
  type AnalysisSubject,
  bindingsOf,
  sharingKey,
  subjectModel,
  unknownPartsOf,
} from "./subject.js";
import { undeclaredBuckets } from "./undeclared-buckets.js";

export interface MatrixOptions {
  now: number;
  by: AccessMatrix["by"];
  /** Limits the matrix to one environment. */
  environment?: string;
  /** Leaves out the buckets that policies name but that the account does not declare. */
  declaredBucketsOnly?: boolean;
}

export function accountMatrix(declared: Account, options: MatrixOptions): AccessMatrix {
  const { now, by, environment: selected } = options;
  const guessed = options.declaredBucketsOnly ? [] : undeclaredBuckets(declared);
  const storage = { ...declared.storage, buckets: [...declared.storage.buckets, ...guessed] };
  const account = { ...declared, storage };
  const subjects = new AccountSubjects(account);
  const environments = listEnvironments([account], selected);
  const cellsByKey = new Map<string, Cell[]>();

  const rows = environments.flatMap((environment) => {
    const label = environmentLabel(environment, environments);
    return (by === "group" ? account.groups : account.users).flatMap(({ name }) => {
      const subject = subjects.get(by, name, environment);
      // Most groups belong to one environment, and would fill the tables of the others with empty rows.
      if (environments.length > 1 && bindingsOf(subject).length === 0) return [];
      const key = sharingKey(subject);
      const shared = cellsByKey.get(key) ?? subjectCells(subject, now);
      cellsByKey.set(key, shared);
      const cells = by === "user" ? shared : shared.map((cell) => citingGroup(cell, name));
      return [{ name, ...(label !== undefined && { environment: label }), cells }];
    });
  });

  const matrix = { ...accessMatrix({ ...account, groups: [], users: [] }, now, by), rows };
  if (guessed.length === 0) return matrix;
  const names = formatList(
    guessed.map(({ name, table }) => `${name} (${table})`),
    "and",
    20,
  );
  const note = `The policies name buckets that these files do not declare, so their tables are guessed: ${names}. Declare them under \`buckets\` in a pail.yaml beside the account.`;
  return { ...matrix, notes: [note] };
}

/** A cell is certain if it is the same for the least and for the most access that the unknown parts could give. */
function subjectCells(subject: AnalysisSubject, now: number): Cell[] {
  const cellsFor = (bound: Bound): Cell[] =>
    accessMatrix(subjectModel(subject, bound), now, subject.kind).rows[0]?.cells ?? [];
  const sample = cellsFor("sample");
  const unknownParts = unknownPartsOf(subject);
  if (unknownParts.length === 0) return sample;
  const [lower, upper] = [cellsFor("lower"), cellsFor("upper")];
  const dependsOn = describeUnknownParts(unknownParts);
  return sample.map((cell, index): Cell => {
    const [least = cell, most = cell] = [lower[index], upper[index]];
    if (least.access !== most.access || least.condition !== most.condition)
      return {
        ...cell,
        access: "unknown",
        examinedAccess: cell.access === "unknown" ? undefined : cell.access,
        dependsOn,
      };
    return least.hiddenFields.join() === most.hiddenFields.join() ? least : { ...least, dependsOn };
  });
}

function citingGroup(cell: Cell, group: string): Cell {
  if (cell.statements.length === 0) return cell;
  return { ...cell, statements: cell.statements.map((statement) => ({ ...statement, group })) };
}
