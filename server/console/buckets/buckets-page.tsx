import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Cell } from "../../policy/analysis/matrix.js";
import { useAccount } from "../account/use-account.js";
import { useProver } from "../account/use-prover.js";
import { useOperation } from "../api/hooks.js";
import { BucketSizesQuery, BucketsQuery } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { href, type Route } from "../shell/route.js";
import { FilterInput, matchesFilter } from "../ui/fields.js";
import { formatBytes, formatNumber, plural } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { EmptyState, ErrorNotice, Loaded } from "../ui/states.js";
import { type Bucket, Sparkline } from "./bucket-activity.js";
import { BucketDetails, type BucketFacts, FixedBadge } from "./bucket-details.js";
import { BucketDialog } from "./bucket-dialogs.js";

const MAX_READERS_IN_ROW = 3;
/** The charts end at a multiple of this, so that they do not start afresh each time that the buckets are read. */
const CHART_STEP_MILLISECONDS = 300_000;

export function BucketsPage({ route }: { route: Route }): VNode {
  const viewer = useViewer();
  const bucketsQuery = useOperation(BucketsQuery, {}, { refetchOnWindowFocus: true });
  const now = Math.ceil(bucketsQuery.dataUpdatedAt / CHART_STEP_MILLISECONDS) * CHART_STEP_MILLISECONDS;
  // Counting records can take a while, so the list does not wait for it.
  const sizesQuery = useOperation(BucketSizesQuery, {});
  const accountQuery = useAccount();
  const account = viewer.canReadBindings ? accountQuery.data : undefined;
  const matrixQuery = useProver(account && { kind: "matrix" as const, account, by: "group" });
  const readersError = accountQuery.error ?? matrixQuery.error;

  function factsOf({ name }: Bucket): BucketFacts {
    const sizes = sizesQuery.data?.buckets.find((each) => each.name === name);
    const measure = (value: number | null | undefined, format: (value: number) => string): VNode | string => {
      if (typeof value === "number") return format(value);
      if (value === undefined) return <span class="muted">{sizesQuery.error ? "Not loaded" : "…"}</span>;
      return <span class="muted">Hidden</span>;
    };
    return {
      records: measure(sizes?.recordCount, formatNumber),
      size: measure(sizes?.sizeBytes, formatBytes),
      readers: matrixQuery.data?.rows.flatMap(({ name: group, cells }): { group: string; cell: Cell }[] =>
        cells.filter((cell) => cell.bucket === name && cell.access !== "none").map((cell) => ({ group, cell })),
      ),
    };
  }

  const name = route.params.get("bucket");
  return (
    <div class="page stack">
      {!bucketsQuery.error && <ErrorNotice error={sizesQuery.error ?? readersError} />}
      <Loaded query={bucketsQuery}>
        {({ buckets }) => {
          if (name === null) return <BucketList {...{ buckets, factsOf, now }} />;
          const bucket = buckets.find((each) => each.name === name);
          if (bucket) return <BucketDetails key={name} bucket={bucket} facts={factsOf(bucket)} now={now} />;
          return (
            <EmptyState title="There is no bucket with this name that you may see">
              <a href={href("buckets")}>Show all buckets</a>
            </EmptyState>
          );
        }}
      </Loaded>
      {sizesQuery.data?.buckets.some((each) => each.sizeBytes === null && each.name === (name ?? each.name)) && (
        <p class="hint">
          A count is hidden unless you may read every record of the bucket, and a size unless you may read every field
          too.
        </p>
      )}
    </div>
  );
}

interface BucketListProps {
  buckets: readonly Bucket[];
  factsOf(bucket: Bucket): BucketFacts;
  now: number;
}

function BucketList({ buckets, factsOf, now }: BucketListProps): VNode {
  const viewer = useViewer();
  const [filter, setFilter] = useState("");
  const [isCreating, setCreating] = useState(false);
  const shown = buckets
    .filter(({ name, displayName, table }) => matchesFilter(`${name} ${displayName ?? ""} ${table.name}`, filter))
    .toSorted((a, b) => Number(a.kind !== "CUSTOM") - Number(b.kind !== "CUSTOM"));
  return (
    <>
      <div class="page-heading">
        <h1>Buckets</h1>
        <FilterInput label="Find a bucket" value={filter} onChange={setFilter} />
        {viewer.can("storage:bucket-definitions:write") && (
          <div class="row">
            <button type="button" class="primary" onClick={() => setCreating(true)}>
              <Icon name="plus" /> New bucket
            </button>
          </div>
        )}
      </div>
      {shown.length === 0 ? (
        <EmptyState title={buckets.length === 0 ? "Your policies let you read no bucket" : "No bucket matches"} />
      ) : (
        <table class="list buckets" aria-label="Buckets">
          <thead>
            <tr>
              <th scope="col">Bucket</th>
              <th scope="col">Table</th>
              <th scope="col" class="right">
                Retention
              </th>
              <th scope="col" class="right">
                Records
              </th>
              <th scope="col" class="right">
                Size
              </th>
              <th scope="col">Last 24 hours</th>
              {viewer.canReadBindings && (
                <th scope="col" class="wide-only">
                  Who can read it
                </th>
              )}
            </tr>
          </thead>
          <tbody>
            {shown.map((bucket) => {
              const { records, size, readers } = factsOf(bucket);
              return (
                <tr key={bucket.name}>
                  <th scope="row">
                    <a href={href("buckets", { bucket: bucket.name })}>{bucket.name}</a> <FixedBadge bucket={bucket} />
                    {bucket.kind === "CUSTOM" && <bdi class="hint">{bucket.displayName}</bdi>}
                  </th>
                  <td>{bucket.table.name}</td>
                  <td class="right number">{plural(bucket.retentionDays, "day")}</td>
                  <td class="right number">{records}</td>
                  <td class="right number">{size}</td>
                  <td>
                    <Sparkline bucket={bucket} now={now} />
                  </td>
                  {viewer.canReadBindings && (
                    <td class="wide-only">
                      {readers?.length === 0 && <span class="muted">No group</span>}
                      {readers?.slice(0, MAX_READERS_IN_ROW).map(({ group }) => (
                        <bdi key={group} class="tag">
                          {group}
                        </bdi>
                      ))}
                      {readers && readers.length > MAX_READERS_IN_ROW && (
                        <span class="hint">and {readers.length - MAX_READERS_IN_ROW} more</span>
                      )}
                    </td>
                  )}
                </tr>
              );
            })}
          </tbody>
        </table>
      )}
      {isCreating && <BucketDialog onClose={() => setCreating(false)} />}
    </>
  );
}
