/** All that Explore shows is decided by its address, so that a link shares a query and the Back button undoes a step. */
import { href } from "../shell/route.js";
import { type FieldFilter, fromParameter, toParameter } from "./field-filters.js";
import { DEFAULT_RANGE, type TimeRange } from "./time-range.js";

export interface ExploreState {
  /** Undefined until the user chooses one. Explore then opens the first table that they can read. */
  table?: string;
  /** Undefined until the user chooses one. Explore then looks further back if the default range is empty. */
  range?: TimeRange;
  search: string;
  filters: readonly FieldFilter[];
  /** The fields that have a column. Undefined leaves the choice to the console. */
  columns?: readonly string[];
  /** Present when the search box is switched to DQL. */
  dql?: string;
  /** How a DQL result is shown. Undefined means a chart for time series, and otherwise a table. */
  view?: "table" | "chart";
  /** The user whose view is shown, if it is not the one who signed in. */
  viewAs?: string;
}

export function readExploreState(params: URLSearchParams): ExploreState {
  const get = (name: string): string | undefined => params.get(name) ?? undefined;
  const [from, to, view] = [get("from"), get("to"), get("view")];
  return {
    table: get("table"),
    range: (from ?? to) ? { from: from ?? DEFAULT_RANGE.from, to: to ?? "now" } : undefined,
    search: get("search") ?? "",
    filters: [...params].flatMap(fromParameter),
    columns: params.has("column") ? params.getAll("column").filter((name) => name !== "") : undefined,
    dql: get("dql"),
    view: view === "table" || view === "chart" ? view : undefined,
    viewAs: get("as") || undefined,
  };
}

export function exploreHref(state: Partial<ExploreState>): string {
  const { table, range, search, filters = [], columns, dql, view, viewAs } = state;
  const entries: [string, string | undefined][] = [
    ["as", viewAs],
    ["table", table],
    ["from", range?.from],
    ["to", range?.to === "now" ? undefined : range?.to],
    ["search", search || undefined],
    ...filters.map(toParameter),
    ...(columns?.length === 0 ? [""] : (columns ?? [])).map((name): [string, string] => ["column", name]),
    ["dql", dql],
    ["view", view],
  ];
  const params = new URLSearchParams();
  for (const [name, value] of entries) if (value !== undefined) params.append(name, value);
  return href("explore", params);
}

/** Changes part of the state, which adds a step to the browser's history unless `replace` is set. */
export type UpdateExploreState = (change: Partial<ExploreState>, options?: { replace: boolean }) => void;
