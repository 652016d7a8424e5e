import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useChange } from "../api/hooks.js";
import { IngestMutation } from "../generated/operations.js";
import { FormDialog } from "../ui/dialog.js";
import { Labelled } from "../ui/fields.js";

interface AddRecordsProps {
  table: string;
  /** If it is absent, the routing rules choose the bucket. */
  bucket?: string;
  onClose(): void;
}

const EXAMPLE = `{"content": "Order placed", "loglevel": "INFO", "dt.security_context": "checkout"}
{"content": "Card declined", "loglevel": "ERROR", "dt.security_context": "payments"}`;

/** Reads one record from each line. A line that does not start with a brace becomes the field `content`. */
function parseRecords(text: string): unknown[] {
  return text.split(/\r?\n/).flatMap((line, index) => {
    if (line.trim() === "") return [];
    if (!line.trimStart().startsWith("{")) return [{ content: line }];
    try {
      return [JSON.parse(line)];
    } catch (error) {
      throw new Error(`Line ${index + 1} is not a JSON object: ${(error as Error).message}`);
    }
  });
}

/** Stores a few pasted records, so that a policy can be tried before any sender is set up. */
export function AddRecordsDialog({ table, bucket, onClose }: AddRecordsProps): VNode {
  const [text, setText] = useState("");
  const ingest = useChange(
    async (api) => api.request(IngestMutation, { table, bucket, records: parseRecords(text) }),
    onClose,
  );
  return (
    <FormDialog
      wide
      title={`Add records to ${bucket ?? table}`}
      submitLabel="Add records"
      submission={ingest}
      canSubmit={text.trim() !== ""}
      onClose={onClose}
    >
      <Labelled
        label="Records"
        hint="Write one record on each line, as a JSON object or as plain text. Policies usually tell teams apart by the field dt.security_context."
      >
        {(attributes) => (
          <textarea
            {...attributes}
            rows={8}
            spellcheck={false}
            placeholder={EXAMPLE}
            value={text}
            onInput={(event) => setText(event.currentTarget.value)}
          />
        )}
      </Labelled>
      <div>
        <button type="button" class="small" disabled={text !== ""} onClick={() => setText(EXAMPLE)}>
          Use the example
        </button>
      </div>
    </FormDialog>
  );
}
