/** Helps after a search that found nothing, since people bring the query syntax of other log stores to the search box. */
import type { VNode } from "preact";
import { printable } from "../../core/printable.js";
import type { ExploreState, UpdateExploreState } from "./explore-state.js";
import { fromParameter, valueText, withFilters } from "./field-filters.js";

/** Matches `loglevel:ERROR`, `http.status_code=502` and `service.name == "cart"`, but not a URL. */
const FIELD_AND_VALUE = /^([a-z_][\w.-]*)\s*(?::(?!\/\/)|==?)\s*("[^"]*"|[^\s"=]+)$/i;
const QUOTED_TEXT = /^(["'])([^"']+)\1$/;

export function SearchAdvice({ state, update }: { state: ExploreState; update: UpdateExploreState }): VNode {
  const [, field, value] = FIELD_AND_VALUE.exec(state.search) ?? [];
  const [filter] = field && value ? fromParameter([`is.${field}`, value]) : [];
  const unquoted = QUOTED_TEXT.exec(state.search)?.[2];
  return (
    <>
      <p>
        The search looks for your text exactly as you typed it, apart from letter case. For several terms, wildcards or
        comparisons, use DQL.
      </p>
      {filter && (
        <button
          type="button"
          class="primary"
          onClick={() => update({ search: "", filters: withFilters(state.filters, [filter]) })}
        >
          Filter by {printable(`${filter.field} = ${valueText(filter.value)}`)}
        </button>
      )}
      {unquoted && (
        <button type="button" class="primary" onClick={() => update({ search: unquoted })}>
          Search without the quotes
        </button>
      )}
    </>
  );
}
