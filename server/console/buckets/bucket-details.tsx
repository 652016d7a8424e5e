import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Cell } from "../../policy/analysis/matrix.js";
import { ACCESS_LABELS, CellCondition } from "../account/cell-details.js";
import { IncompleteAccountNotice } from "../account/use-account.js";
import { exploreHref } from "../explore/explore-state.js";
import { BUCKET_FIELD } from "../explore/field-filters.js";
import { useViewer } from "../session/viewer.js";
import { href } from "../shell/route.js";
import { plural } from "../ui/format.js";
import { Icon } from "../ui/icons.js";
import { Loading } from "../ui/states.js";
import { AddRecordsDialog } from "./add-records-dialog.js";
import { ActivityChart, type Bucket } from "./bucket-activity.js";
import { BucketDialog, DeleteBucketDialog, TruncateBucketDialog } from "./bucket-dialogs.js";

/** What is known about a bucket besides its settings. It arrives later than they do. */
export interface BucketFacts {
  records: VNode | string;
  size: VNode | string;
  /** Undefined until the prover has answered. */
  readers: { group: string; cell: Cell }[] | undefined;
}

export function FixedBadge({ bucket }: { bucket: Bucket }): VNode | null {
  if (bucket.kind === "CUSTOM") return null;
  return (
    <span class="badge none" title="A built-in bucket cannot be changed, truncated or deleted.">
      <Icon name="lock" /> Built in
    </span>
  );
}

export function BucketDetails({ bucket, facts, now }: { bucket: Bucket; facts: BucketFacts; now: number }): VNode {
  const { name, table, kind } = bucket;
  const viewer = useViewer();
  const [dialog, setDialog] = useState<"add" | "edit" | "truncate" | "delete">();
  const close = (): void => setDialog(undefined);
  const action = (label: string, opens: typeof dialog, isOffered: boolean): VNode | false =>
    isOffered && (
      <button type="button" onClick={() => setDialog(opens)}>
        {label}
      </button>
    );
  const isCustom = kind === "CUSTOM";
  const properties = {
    Table: table.name,
    Retention: plural(bucket.retentionDays, "day"),
    Records: facts.records,
    "Size on disk": facts.size,
    "Search index": bucket.searchIndex ? "On" : "Off",
    ...(bucket.includedQueryDays !== null && { "Included query days": bucket.includedQueryDays }),
  };
  return (
    <>
      <div class="page-heading">
        <h1>
          <a href={href("buckets")}>Buckets</a> <span class="muted">/</span> {name}
        </h1>
        <FixedBadge bucket={bucket} />
        <div class="row">
          {action("Add records", "add", kind !== "SYSTEM" && viewer.canWriteRecords)}
          {action("Edit", "edit", isCustom && viewer.can("storage:bucket-definitions:write"))}
          {action("Truncate", "truncate", isCustom && viewer.can("storage:bucket-definitions:truncate"))}
          {action("Delete", "delete", isCustom && viewer.can("storage:bucket-definitions:delete"))}
          {table.readable && (
            <a
              class="button primary"
              href={exploreHref({ table: table.name, filters: [{ field: BUCKET_FIELD, operator: "is", value: name }] })}
            >
              Explore records
            </a>
          )}
        </div>
      </div>
      {(bucket.displayName || !isCustom) && (
        <p class="muted">
          {isCustom ? bucket.displayName : "This bucket comes with Pail. It cannot be changed, truncated or deleted."}
        </p>
      )}
      <dl class="properties card">
        {Object.entries(properties).map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      <ActivityChart bucket={bucket} now={now} />
      {viewer.canReadBindings && <Readers readers={facts.readers} />}
      {dialog === "add" && <AddRecordsDialog table={table.name} bucket={name} onClose={close} />}
      {dialog === "edit" && <BucketDialog bucket={bucket} onClose={close} />}
      {dialog === "truncate" && <TruncateBucketDialog name={name} onClose={close} />}
      {dialog === "delete" && <DeleteBucketDialog name={name} onClose={close} />}
    </>
  );
}

function Readers({ readers }: Pick<BucketFacts, "readers">): VNode {
  return (
    <section class="stack" aria-label="Who can read it">
      <h3>Who can read it</h3>
      <IncompleteAccountNotice />
      {!readers && <Loading />}
      {readers?.length === 0 && <p class="muted">No group can read this bucket on its own.</p>}
      {readers && readers.length > 0 && (
        <table class="list">
          <tbody>
            {readers.map(({ group, cell }) => (
              <tr key={group}>
                <th scope="row">
                  <a href={href("access", { tab: "groups", group })}>{group}</a>
                </th>
                <td>
                  <span class={`badge ${cell.access}`}>{ACCESS_LABELS[cell.access]}</span>
                </td>
                <td>
                  <CellCondition cell={cell} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <p class="hint">
        A user who is in several groups can have more or less than each of them. <a href={href("access")}>Access</a>{" "}
        shows each user.
      </p>
    </section>
  );
}
