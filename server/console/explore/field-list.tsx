/** The fields of the selected records, each of which opens to its most common values. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import { useOperation } from "../api/hooks.js";
import { FieldsQuery, type FieldsResult, FieldValuesQuery } from "../generated/operations.js";
import { FilterInput, matchesFilter } from "../ui/fields.js";
import { formatNumber } from "../ui/format.js";
import { Icon, IconButton } from "../ui/icons.js";
import { ErrorNotice, Loading } from "../ui/states.js";
import { BUCKET_FIELD, valueText } from "./field-filters.js";
import type { FieldActions } from "./record-columns.js";
import type { Selection } from "./use-records.js";

type Field = FieldsResult["fields"][number];

interface FieldListProps {
  selection: Selection;
  run: number;
  /** The fields are requested only after the records have arrived, so that they do not delay them. */
  isReady: boolean;
  actions: FieldActions;
}

/** The server looks at no more records than this, for fields and for values. */
const MAX_SAMPLE_SIZE = 10_000;
const FIRST_VALUES = 8;
const MORE_VALUES = 50;

export function FieldList({ selection, run, isReady, actions }: FieldListProps): VNode {
  const query = useOperation(FieldsQuery, selection, { run, enabled: isReady, keepPrevious: true });
  const [filter, setFilter] = useState("");
  /** The fields that the user has opened or closed. Any other is open if it has a column. */
  const [toggled, setToggled] = useState<ReadonlyMap<string, boolean>>(new Map());
  const found = query.data?.fields ?? [];
  const sampleSize = Math.max(0, ...found.map(({ count }) => count));
  const rank = ({ name }: Field): number => (actions.columns.includes(name) ? 0 : 1);
  // The bucket is not a stored field. A column is listed even if no record fills it, so that it can be removed.
  const unlisted = [...new Set([BUCKET_FIELD, ...actions.columns])].filter(
    (name) => !found.some((field) => field.name === name),
  );
  const fields = (found.length > 0 ? [...found, ...unlisted.map((name) => ({ name, count: 0, types: [] }))] : [])
    .filter(({ name }) => matchesFilter(name, filter))
    .sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));

  return (
    <aside class="field-list" aria-label="Fields" aria-busy={query.isPlaceholderData}>
      <FilterInput label="Find a field" value={filter} onChange={setFilter} />
      <ErrorNotice error={query.error} />
      {!query.data && !query.error && <Loading />}
      {query.data && fields.length === 0 && <p class="hint">No fields to show.</p>}
      <ul>
        {fields.map((field) => {
          const name = printable(field.name);
          const hasColumn = actions.columns.includes(field.name);
          const isOpen = toggled.get(field.name) ?? hasColumn;
          return (
            <li key={field.name}>
              <div class="field-row">
                <button
                  type="button"
                  class="field-name"
                  title={name}
                  aria-expanded={isOpen}
                  onClick={() => setToggled(new Map(toggled).set(field.name, !isOpen))}
                >
                  <Icon name="chevron" />
                  <span class="truncate">{name}</span>
                </button>
                <IconButton
                  icon="columns"
                  label={`Show ${name} as a column`}
                  pressed={hasColumn}
                  onClick={() => actions.toggleColumn(field.name)}
                />
              </div>
              {isOpen && <TopValues {...{ field, sampleSize, selection, run, isReady, actions }} />}
            </li>
          );
        })}
      </ul>
      {fields.length > 0 && (
        <p class="hint">Fields and values come from the newest {formatNumber(MAX_SAMPLE_SIZE)} matching records.</p>
      )}
    </aside>
  );
}

/** A count from a sample would contradict the histogram, so it is shown as a share. */
function formatFrequency(count: number, sampleSize: number): string {
  if (sampleSize < MAX_SAMPLE_SIZE) return formatNumber(count);
  const percent = (100 * count) / sampleSize;
  return percent < 1 ? "<1%" : `${Math.round(percent)}%`;
}

function TopValues(props: FieldListProps & { field: Field; sampleSize: number }): VNode {
  const { field, sampleSize, selection, run, isReady, actions } = props;
  const [limit, setLimit] = useState(FIRST_VALUES);
  const variables = { ...selection, field: field.name, limit: limit + 1 };
  const { data, error } = useOperation(FieldValuesQuery, variables, { run, enabled: isReady, keepPrevious: true });
  if (error) return <ErrorNotice error={error} />;
  if (!data) return <Loading />;
  return (
    <ul class="top-values" aria-label={`Values of ${printable(field.name)}`}>
      {data.fieldValues.slice(0, limit).map(({ value, count }) => {
        const text = printable(valueText(value).slice(0, 200));
        // The values of a field that holds arrays are their elements.
        const isElement = field.types.includes("array") && typeof value === "string";
        const [keep, exclude] = isElement ? (["has", "lacks"] as const) : (["is", "not"] as const);
        return (
          <li key={JSON.stringify(value)} style={{ "--share": `${Math.min(100, (100 * count) / sampleSize)}%` }}>
            <button
              type="button"
              class="top-value"
              title={`Keep only ${text}`}
              onClick={() => actions.addFilters([{ field: field.name, operator: keep, value }])}
            >
              <span class="truncate">{text}</span>{" "}
              <span class="muted number">{formatFrequency(count, sampleSize)}</span>
            </button>
            <IconButton
              icon="minus"
              label={`Exclude ${text}`}
              onClick={() => actions.addFilters([{ field: field.name, operator: exclude, value }])}
            />
          </li>
        );
      })}
      {data.fieldValues.length > limit && (
        <li>
          <button type="button" class="quiet small" onClick={() => setLimit(limit + MORE_VALUES)}>
            More values
          </button>
        </li>
      )}
    </ul>
  );
}
