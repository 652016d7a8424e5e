import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { ENTITIES_TABLE } from "../../policy/catalog/tables.js";
import { ApiContext, useApi, useOperation } from "../api/hooks.js";
import { TablesQuery } from "../generated/operations.js";
import { href, navigate, type Route } from "../shell/route.js";
import { Choice, Select } from "../ui/fields.js";
import { Icon } from "../ui/icons.js";
import { lazyComponent } from "../ui/lazy-component.js";
import { Loaded } from "../ui/states.js";
import { type ExploreState, exploreHref, readExploreState, type UpdateExploreState } from "./explore-state.js";
import { toDql } from "./field-filters.js";
import { SearchView } from "./search-view.js";
import { DEFAULT_RANGE } from "./time-range.js";
import { TimeRangePicker } from "./time-range-picker.js";

const DqlView = lazyComponent(async () => (await import("./dql-view.js")).DqlView);

export function ExplorePage({ route }: { route: Route }): VNode {
  const state = useMemo(() => readExploreState(route.params), [route]);
  const { viewAs } = state;
  const ownApi = useApi();
  const api = useMemo(() => ownApi.actingAs(viewAs), [ownApi, viewAs]);
  return (
    <ApiContext.Provider value={api}>
      <h1 class="visually-hidden">Explore</h1>
      {viewAs !== undefined && (
        <div class="view-as-banner" role="status">
          <Icon name="eye" />
          <span>
            You are viewing as <bdi class="strong">{viewAs}</bdi>, and see only what this user may see.
          </span>
          <a href={href("access")}>Back to Access</a>
          <a href={exploreHref({ ...state, viewAs: undefined })}>Stop viewing as this user</a>
        </div>
      )}
      <Explorer key={viewAs} state={state} />
    </ApiContext.Provider>
  );
}

function Explorer({ state }: { state: ExploreState }): VNode {
  const tablesQuery = useOperation(TablesQuery, {});
  // Switching to the search box and back restores the last DQL query, unless the search has changed in between.
  const [lastDql, setLastDql] = useState<{ text: string; translation: string }>();
  const update: UpdateExploreState = (change, options) => navigate(exploreHref({ ...state, ...change }), options);
  return (
    <Loaded query={tablesQuery}>
      {(data) => {
        const tables = data.tables.filter(({ name }) => name !== ENTITIES_TABLE);
        const table = state.table ?? tables.find(({ readable }) => readable)?.name ?? "logs";
        const translation = toDql(table, state.search, state.filters);
        const switchTo = (mode: "search" | "dql"): void => {
          if (mode === "dql") {
            update({ dql: state.dql ?? (lastDql?.translation === translation ? lastDql.text : translation) });
            return;
          }
          if (state.dql !== undefined) setLastDql({ text: state.dql, translation });
          update({ dql: undefined, view: undefined });
        };
        const modeChoice = (
          <Choice
            label="Query language"
            value={state.dql === undefined ? "search" : "dql"}
            options={{ search: "Search", dql: "DQL" }}
            onChange={switchTo}
          />
        );
        const rangePicker = (
          <TimeRangePicker range={state.range ?? DEFAULT_RANGE} onChange={(range) => update({ range })} />
        );
        const shared = { state, table, update, modeChoice, rangePicker };
        if (state.dql !== undefined) return <DqlView {...shared} query={state.dql} />;
        const tablePicker = (
          <Select
            label="Table"
            value={table}
            options={tables.filter(({ name, readable }) => readable || name === table).map(({ name }) => name)}
            onChange={(name) => update({ table: name, filters: [], columns: undefined })}
          />
        );
        return <SearchView key={table} {...shared} tablePicker={tablePicker} />;
      }}
    </Loaded>
  );
}
