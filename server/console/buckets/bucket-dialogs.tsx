import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { customBucketTables, DEFAULT_RETENTION_DAYS, MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { useChange } from "../api/hooks.js";
import {
  CreateBucketMutation,
  DeleteBucketMutation,
  TruncateBucketMutation,
  UpdateBucketMutation,
} from "../generated/operations.js";
import { href, navigate } from "../shell/route.js";
import { ConfirmByNameDialog, FormDialog } from "../ui/dialog.js";
import { Checkbox, SelectField, TextField } from "../ui/fields.js";
import { plural } from "../ui/format.js";
import { Notice } from "../ui/states.js";
import type { Bucket } from "./bucket-activity.js";

/** Edits a bucket, or creates one if none is given. */
export function BucketDialog({ bucket: current, onClose }: { bucket?: Bucket; onClose(): void }): VNode {
  // The form belongs to the version that it was opened with, so that the server notices an edit by someone else.
  const [bucket] = useState(current);
  const [name, setName] = useState(bucket?.name ?? "");
  const [table, setTable] = useState("logs");
  const [displayName, setDisplayName] = useState(bucket?.displayName ?? "");
  const [retention, setRetention] = useState(String(bucket?.retentionDays ?? DEFAULT_RETENTION_DAYS));
  const [includedDays, setIncludedDays] = useState(String(bucket?.includedQueryDays ?? ""));
  const [searchIndex, setSearchIndex] = useState(bucket?.searchIndex ?? false);
  const retentionDays = Number(retention);
  const save = useChange<unknown>((api) => {
    const includedQueryDays = includedDays === "" ? null : Number(includedDays);
    const settings = { displayName: displayName || null, retentionDays, includedQueryDays, searchIndex };
    return bucket
      ? api.request(UpdateBucketMutation, { name, version: bucket.version, input: settings })
      : api.request(CreateBucketMutation, { input: { name, table, ...settings } });
  }, onClose);
  const deletesRecords = bucket !== undefined && retention !== "" && retentionDays < bucket.retentionDays;
  return (
    <FormDialog
      title={bucket ? `Edit ${name}` : "New bucket"}
      submitLabel={deletesRecords ? "Save and delete older records" : bucket ? "Save" : "Create bucket"}
      destructive={deletesRecords}
      submission={save}
      onClose={onClose}
    >
      {!bucket && (
        <>
          <TextField
            label="Name"
            hint="Use 3 to 100 lowercase letters, digits, _ and -. It cannot be changed later."
            value={name}
            required
            onChange={setName}
          />
          <SelectField label="Table" value={table} options={customBucketTables()} onChange={setTable} />
        </>
      )}
      <TextField label="Display name" placeholder="Optional" value={displayName} onChange={setDisplayName} />
      <div class="field-pair">
        <TextField
          label="Retention in days"
          hint="Older records are deleted."
          type="number"
          min={1}
          max={MAX_RETENTION_DAYS}
          required
          value={retention}
          onChange={setRetention}
        />
        <TextField
          label="Included query days"
          hint='How far back a policy with query-consumption = "INCLUDED" can read.'
          type="number"
          placeholder="Optional"
          value={includedDays}
          onChange={setIncludedDays}
        />
      </div>
      {deletesRecords && (
        <Notice tone="warning">
          Records that are older than {plural(retentionDays, "day")} will be deleted permanently.
        </Notice>
      )}
      <Checkbox
        label="Keep a search index. It slows down ingest, and only pays on Citus or with sealing off."
        checked={searchIndex}
        onChange={setSearchIndex}
      />
    </FormDialog>
  );
}

export function TruncateBucketDialog({ name, onClose }: { name: string; onClose(): void }): VNode {
  const truncate = useChange((api) => api.request(TruncateBucketMutation, { name }), onClose);
  return (
    <ConfirmByNameDialog
      title={`Truncate ${name}`}
      submitLabel="Delete all records"
      name={name}
      submission={truncate}
      onClose={onClose}
    >
      <p>Every record in this bucket is deleted permanently, including those that you cannot see. The bucket stays.</p>
    </ConfirmByNameDialog>
  );
}

export function DeleteBucketDialog({ name, onClose }: { name: string; onClose(): void }): VNode {
  const remove = useChange(
    (api) => api.request(DeleteBucketMutation, { name }),
    () => navigate(href("buckets"), { replace: true }),
  );
  return (
    <ConfirmByNameDialog
      title={`Delete ${name}`}
      submitLabel="Delete the bucket"
      name={name}
      submission={remove}
      onClose={onClose}
    >
      <p>The bucket and all its records are deleted permanently, including those that you cannot see.</p>
    </ConfirmByNameDialog>
  );
}
