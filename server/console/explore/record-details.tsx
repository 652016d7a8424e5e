import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import type { LogRecord } from "../generated/operations.js";
import { CopyButton } from "../ui/copy-button.js";
import { cellText, formatNumber } from "../ui/format.js";
import { IconButton } from "../ui/icons.js";
import { BUCKET_FIELD } from "./field-filters.js";
import { Highlighted } from "./highlighted.js";
import type { FieldActions } from "./record-columns.js";
import { fieldsOf } from "./use-records.js";

/** A long value shows this many characters at first, and ten times as many with each click. */
const FIRST_SHOWN_LENGTH = 2000;
/** A filter is part of the address, which must stay short enough to share. */
const MAX_FILTER_LENGTH = 1000;

interface RecordDetailsProps {
  record: LogRecord;
  actions: FieldActions;
  search: string;
}

/** Every field of one record, each with buttons to filter by its value and to give it a column. */
export function RecordDetails({ record, actions, search }: RecordDetailsProps): VNode {
  const fields = [...fieldsOf(record), [BUCKET_FIELD, record.bucket] as const].sort(([a], [b]) =>
    a === "content" ? -1 : b === "content" ? 1 : a.localeCompare(b),
  );
  return (
    <div class="record-details">
      <table aria-label="The record's fields">
        <tbody>
          {fields.map(([field, value]) => {
            const name = printable(field);
            const text = value === null ? "null" : cellText(value);
            const filter = (operator: "is" | "not") => () => actions.addFilters([{ field, operator, value }]);
            return (
              <tr key={field}>
                <td class="field-actions">
                  {text.length <= MAX_FILTER_LENGTH && (
                    <>
                      <IconButton icon="plus" label={`Keep only this ${name}`} onClick={filter("is")} />
                      <IconButton icon="minus" label={`Exclude this ${name}`} onClick={filter("not")} />
                    </>
                  )}
                  <IconButton
                    icon="columns"
                    label={`Show ${name} as a column`}
                    pressed={actions.columns.includes(field)}
                    onClick={() => actions.toggleColumn(field)}
                  />
                </td>
                <th scope="row">{name}</th>
                <td class={typeof value === "string" ? "value" : "value typed"}>
                  <FieldValue text={text} search={search} />
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
      <div class="row small">
        <CopyButton
          label="Copy as JSON"
          text={JSON.stringify({ timestamp: record.timestamp, ...(record.fields as object) }, null, 2)}
        />
        <button type="button" onClick={() => actions.showAround(record.timestamp)}>
          Show the records around it
        </button>
        <span class="muted">{record.timestamp}</span>
      </div>
    </div>
  );
}

function FieldValue({ text, search }: { text: string; search: string }): VNode {
  const [length, setLength] = useState(FIRST_SHOWN_LENGTH);
  return (
    <>
      <Highlighted text={text.slice(0, length).replace(/[^\n\t]+/g, printable)} search={search} />
      {text.length > length && (
        <button type="button" class="link" onClick={() => setLength(10 * length)}>
          … {formatNumber(text.length - length)} more characters
        </button>
      )}
    </>
  );
}
