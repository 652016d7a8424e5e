/** Describes the changes to buckets and routes, which affect what users see but which no verdict covers. */
import { isDeepStrictEqual } from "node:util";
import { formatList } from "../../policy/lint/message-text.js";
import type { Account } from "../account/account.js";
import type { AccountDiffOptions } from "./account-diff.js";
import { accountMatrix } from "./account-matrix.js";

export function storageNotes(before: Account, after: Account, { now }: AccountDiffOptions): string[] {
  const oldBuckets = new Map(before.customBuckets.map((bucket) => [bucket.name, bucket]));
  const added = after.customBuckets.filter(({ name }) => !oldBuckets.has(name));
  const withOnlyAdded = { ...after, storage: { buckets: added, fieldsets: [] } };
  const rows =
    added.length > 0 ? accountMatrix(withOnlyAdded, { now, by: "group", declaredBucketsOnly: true }).rows : [];
  const notes = added.flatMap(({ name }) => {
    const readers = (isWanted: (access: string) => boolean): string[] => [
      ...new Set(
        rows
          .filter(({ cells }) => cells.some(({ bucket, access }) => bucket === name && isWanted(access)))
          .map((row) => row.name),
      ),
    ];
    const certain = readers((access) => access === "all" || access === "some");
    const possible = readers((access) => access === "unknown").filter((group) => !certain.includes(group));
    return [
      ...(certain.length > 0 ? [`The new bucket ${name} can be read by ${formatList(certain)}.`] : []),
      ...(possible.length > 0
        ? [`It is unknown whether ${formatList(possible)} can read the new bucket ${name}.`]
        : []),
    ];
  });
  for (const { name, table, retentionDays } of after.customBuckets) {
    const oldBucket = oldBuckets.get(name) ?? { table, retentionDays };
    if (oldBucket.table !== table)
      notes.push(
        `The bucket ${name} moves from the table ${oldBucket.table} to the table ${table}. Everyone who can read it there gains access.`,
      );
    if (oldBucket.retentionDays !== retentionDays)
      notes.push(
        `The bucket ${name} now keeps records for ${retentionDays} days instead of ${oldBucket.retentionDays}.`,
      );
  }
  const routes = ({ workspace }: Account): unknown =>
    workspace?.content.routes.map((route) => ({ ...route, span: null })) ?? [];
  if (!isDeepStrictEqual(routes(before), routes(after)))
    notes.push(
      "The routes changed, so new records may go to buckets that other users can read. The verdict does not cover this.",
    );
  return notes;
}
