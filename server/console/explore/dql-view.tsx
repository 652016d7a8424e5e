/** Explore's DQL mode: the editor, and the result as a table or a chart. */
import type { EditorView } from "@codemirror/view";
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useReducer, useRef, useState } from "preact/hooks";
import { verifyQuery } from "../../dql/verify.js";
import { ENTITIES_TABLE, findTable, TABLES } from "../../policy/catalog/tables.js";
import { hasErrorCode } from "../api/client.js";
import { useOperation } from "../api/hooks.js";
import { CodeEditor } from "../editor/code-editor.js";
import { dqlLanguage } from "../editor/dql-language.js";
import { useLint } from "../editor/language.js";
import { ProblemList } from "../editor/problem-list.js";
import { DqlQuery, FieldsQuery } from "../generated/operations.js";
import { TIME_ZONE } from "../ui/format.js";
import { EmptyState, ErrorState, Loading, Notice } from "../ui/states.js";
import { DqlResultView } from "./dql-result-view.js";
import { dqlFieldName } from "./field-filters.js";
import { AccessExplanation, Refusal } from "./no-records.js";
import type { ExploreViewProps } from "./search-view.js";
import { DEFAULT_RANGE } from "./time-range.js";

const FETCHABLE_TABLES = TABLES.map(({ name }) => name).filter((name) => name !== ENTITIES_TABLE);

const EXAMPLES = {
  "Records over time, by level": "fetch logs\n| makeTimeseries count(), by: {loglevel}",
  "Errors by service":
    'fetch logs\n| filter loglevel == "ERROR"\n| summarize errors = count(), by: {service.name}\n| sort errors desc',
  "Most common messages": "fetch logs\n| summarize records = count(), by: {content}\n| sort records desc\n| limit 20",
};

export function DqlView({
  query,
  state,
  table,
  update,
  modeChoice,
  rangePicker,
}: ExploreViewProps & { query: string }): VNode {
  const range = state.range ?? DEFAULT_RANGE;
  const [text, setText] = useState(query);
  useLayoutEffect(() => setText(query), [query]);
  const [run, runAgain] = useReducer<number, void>((count) => count + 1, 0);
  const viewRef = useRef<EditorView>(null);

  const verification = useMemo(() => verifyQuery(query), [query]);
  const fetchedTable = verification.objects.find((name) => findTable(name));
  const isEmpty = query.trim() === "";
  const result = useOperation(DqlQuery, { query, ...range, timezone: TIME_ZONE }, { run, enabled: !isEmpty });
  const fields = useOperation(FieldsQuery, { table: fetchedTable ?? table }).data?.fields;
  const language = useMemo(
    () => dqlLanguage(FETCHABLE_TABLES, ["timestamp", ...(fields ?? []).map(({ name }) => dqlFieldName(name))]),
    [fields],
  );
  const lint = useLint(language, text);
  const submit = (): void => {
    const typed = viewRef.current?.state.doc.toString() ?? text;
    if (typed === query) runAgain();
    else update({ dql: typed, view: undefined });
  };

  function renderResult(): VNode {
    const { data, error } = result;
    if (isEmpty) return <EmptyState title="Write a query, or choose an example" />;
    if (error && hasErrorCode(error, "FORBIDDEN")) return <Refusal table={fetchedTable} error={error} />;
    if (error && hasErrorCode(error, "UNAVAILABLE")) return <ErrorState error={error} onRetry={runAgain} />;
    if (error)
      return (
        <EmptyState title="The query failed">
          <p role="alert">{error.message}</p>
        </EmptyState>
      );
    if (!data) return <Loading>Running the query…</Loading>;
    return (
      <>
        {data.dql.notifications.map(({ severity, message }) => (
          <Notice key={message} tone={severity === "WARNING" ? "warning" : "info"}>
            {message}
          </Notice>
        ))}
        {data.dql.records.length > 0 ? (
          <DqlResultView result={data.dql} view={state.view} update={update} />
        ) : (
          <EmptyState title="The query returned no records">
            <p>Try a longer time range, or fewer filters.</p>
            {fetchedTable && <AccessExplanation table={fetchedTable} />}
          </EmptyState>
        )}
      </>
    );
  }

  return (
    <>
      <div class="toolbar">
        {modeChoice}
        <select
          aria-label="Examples"
          value=""
          onChange={({ currentTarget }) => {
            update({ dql: currentTarget.value, view: undefined });
            currentTarget.value = "";
          }}
        >
          <option value="" disabled>
            Examples
          </option>
          {Object.entries(EXAMPLES).map(([title, example]) => (
            <option key={title} value={example}>
              {title}
            </option>
          ))}
        </select>
        <div class="toolbar-group">
          {rangePicker}
          <button type="button" class="primary" aria-keyshortcuts="Control+Enter" title="Ctrl+Enter" onClick={submit}>
            Run
          </button>
        </div>
      </div>
      <div class="dql-editor">
        <CodeEditor
          label="DQL query"
          hint="fetch logs | limit 10"
          value={text}
          {...{ language, lint, viewRef }}
          onChange={setText}
          onSubmit={submit}
        />
        {lint && <ProblemList lint={lint} viewRef={viewRef} />}
      </div>
      {renderResult()}
    </>
  );
}
