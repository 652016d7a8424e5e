/** Says why a search found nothing: the time range, the filters, the user's policies, or an empty table. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { DAY_MS } from "../../core/calendar.js";
import { SYSTEM_TABLE } from "../../policy/catalog/tables.js";
import { useOperation } from "../api/hooks.js";
import { AddRecordsDialog } from "../buckets/add-records-dialog.js";
import { ExplanationQuery, RecordsQuery } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { formatTime } from "../ui/format.js";
import { StatementList } from "../ui/statements.js";
import { EmptyState, ErrorNotice, Loading } from "../ui/states.js";
import type { ExploreState, UpdateExploreState } from "./explore-state.js";
import { SearchAdvice } from "./search-advice.js";
import { absoluteRange, type TimeRange } from "./time-range.js";
import type { Selection } from "./use-records.js";

interface NoRecordsProps {
  selection: Selection;
  state: ExploreState;
  update: UpdateExploreState;
  isLive: boolean;
}

function dayUpTo(timestamp: string): TimeRange {
  const end = Math.floor(Date.parse(timestamp) / 1000) * 1000 + 1000;
  return absoluteRange(end - DAY_MS, end);
}

export function NoRecords({ selection, state, update, isLive }: NoRecordsProps): VNode {
  const { table, filter, search } = selection;
  const viewer = useViewer();
  const [isAdding, setAdding] = useState(false);
  const isFiltered = filter !== undefined || search !== undefined;
  // Searching all of time can take long, so with a filter the user has to ask for it.
  const [looksFurther, setLooksFurther] = useState(!isFiltered);
  const newestQuery = useOperation(RecordsQuery, { table, filter, search, first: 1 }, { enabled: looksFurther });
  const newest = newestQuery.data?.records.nodes[0]?.timestamp;
  const jumpsToNewest = newest !== undefined && !state.range && !isFiltered && !isLive;
  useEffect(() => {
    if (jumpsToNewest) update({ range: dayUpTo(newest) }, { replace: true });
  }, [jumpsToNewest, newest, update]);

  if (newestQuery.isLoading || jumpsToNewest) return <Loading>Looking for records at other times…</Loading>;
  const isAlwaysEmpty = newestQuery.data !== undefined && newest === undefined;
  const canAdd = isAlwaysEmpty && !isFiltered && viewer.canWriteRecords && !state.viewAs && table !== SYSTEM_TABLE;
  const subject = isFiltered ? "No matching records" : "No records";
  return (
    <EmptyState title={isAlwaysEmpty ? `${subject} in ${table}` : `${subject} in this time range`}>
      {isLive && <p>New records will appear here as they arrive.</p>}
      {newest !== undefined && (
        <p>
          The newest {isFiltered ? "match" : "record"} is from {formatTime(newest)}.
        </p>
      )}
      {search !== undefined && newest === undefined && <SearchAdvice state={state} update={update} />}
      {canAdd && (
        <p>
          Send records with OpenTelemetry, a log shipper or <code>pail import</code>, or paste a few here.
        </p>
      )}
      <ErrorNotice error={newestQuery.error} />
      <div class="row">
        {newest !== undefined && (
          <button type="button" class="primary" onClick={() => update({ range: dayUpTo(newest) })}>
            Go to that time
          </button>
        )}
        {!looksFurther && (
          <button type="button" onClick={() => setLooksFurther(true)}>
            Look at other times
          </button>
        )}
        {isFiltered && (
          <button type="button" onClick={() => update({ search: "", filters: [] })}>
            Clear the search and filters
          </button>
        )}
        {canAdd && (
          <button type="button" class="primary" onClick={() => setAdding(true)}>
            Add records
          </button>
        )}
      </div>
      <AccessExplanation table={table} />
      {isAdding && <AddRecordsDialog table={table} onClose={() => setAdding(false)} />}
    </EmptyState>
  );
}

export function Refusal({ table, error }: { table: string | undefined; error: Error }): VNode {
  return (
    <EmptyState title={table === undefined ? "Access is refused" : `No access to ${table}`}>
      <p role="alert">{error.message}</p>
      {table !== undefined && <AccessExplanation table={table} />}
    </EmptyState>
  );
}

const LEVEL_NAMES = { BUCKET: "Buckets", TABLE: "Table", RECORD: "Records", FIELD: "Fields" };
const VERDICTS = {
  ALLOWED: ["all", "Allowed"],
  PARTIAL: ["some", "In part"],
  DENIED: ["refused", "Refused"],
} as const;

/** Shows what the user's policies allow in a table, as the server's own evaluator explains it. */
export function AccessExplanation({ table }: { table: string }): VNode {
  const { data, error } = useOperation(ExplanationQuery, { table });
  if (error) return <p class="muted">Access could not be explained. {error.message}</p>;
  if (!data) return <Loading>Checking the policies…</Loading>;
  const { summary, levels, suggestions, allowed } = data.explainAccess;
  // The explanation covers only the buckets that the user may know about, so it cannot promise that there are no others.
  if (levels.every(({ verdict }) => verdict === "ALLOWED"))
    return (
      <p class="muted">
        Policies hide nothing in the buckets that were searched:{" "}
        {levels.find(({ level }) => level === "BUCKET")?.reason}
      </p>
    );
  return (
    <section class="card explanation stack" aria-label="What the policies allow">
      <h3>What the policies allow</h3>
      <p>{summary}</p>
      <dl>
        {levels.map(({ level, verdict, reason, statements }) => (
          <div key={level}>
            <dt>
              {LEVEL_NAMES[level]} <span class={`badge ${VERDICTS[verdict][0]}`}>{VERDICTS[verdict][1]}</span>
            </dt>
            <dd>
              {reason}
              {verdict !== "ALLOWED" && statements.length > 0 && <StatementList statements={statements} />}
            </dd>
          </div>
        ))}
      </dl>
      {!allowed && suggestions.length > 0 && (
        <div>
          <p>An administrator can give access with a policy such as this:</p>
          <pre>{suggestions.join("\n")}</pre>
        </div>
      )}
    </section>
  );
}
