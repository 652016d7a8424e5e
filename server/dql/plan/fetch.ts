/**
 * The planner. It hands the stages after `fetch` to the store for as long as that keeps their exact meaning, and runs
 * the rest in memory. Take this query:
 *
 *   fetch logs | filter level == "ERROR" and lower(content) == "x" | summarize count(), by: {host}
 *
 * The store tests `level`, and is asked for the fields `level`, `content` and `host`. The filter runs again in memory
 * for the sake of `lower`, so `summarize` runs there too. Without `lower`, the store would compute the groups.
 */

import { DEFAULT_LIMITS } from "../../core/limits.js";
import type { Filter } from "../../query/filter.js";
import { inputLimit, runStages, type Stage } from "../commands/command.js";
import type { Batches } from "../execution.js";
import type { QueryContext } from "../expressions/scope.js";
import type { ScanRequest } from "../source.js";
import type { Expression } from "../syntax/tree.js";
import { earlierOf, laterOf } from "../values/time.js";
import { Timeframe } from "../values/value.js";
import { allOf, countNodes, FilterTranslator, notFilter } from "./filters.js";
import { type FetchTarget, HIDDEN_SYSTEM_FIELDS, scanRequestOf, scanRows } from "./rows.js";
import { summarizeInStore } from "./summaries.js";

export async function* runFetch(
  target: FetchTarget,
  stages: readonly Stage[],
  rowLimit: number,
  query: QueryContext,
): Batches {
  const { execution } = query;
  const canPushDown = target.kind === "table" && execution.source.pushdown !== undefined;
  const translator = new FilterTranslator(target.object, query);
  const { timeframe, filter, remaining }: PushedFilters = canPushDown
    ? pushFilters(target.timeframe, stages, translator)
    : { timeframe: target.timeframe, remaining: [...stages] };
  const request: ScanRequest = { ...scanRequestOf({ ...target, timeframe }), filter };

  const operation = canPushDown ? remaining[0]?.operation : undefined;
  if (operation?.kind === "grouping") {
    const { start, end } = operation.slots ?? timeframe;
    const overlap = new Timeframe(laterOf(start, timeframe.start), earlierOf(end, timeframe.end));
    const groups = await summarizeInStore(
      operation,
      { ...scanRequestOf({ ...target, timeframe: ordered(overlap) }), filter },
      translator,
    );
    if (groups) return yield* runStages(operation.finish(groups), remaining.slice(1), rowLimit);
  }
  // Filters keep the order of their input, so a sort after them can still be left to the store.
  const sortIndex = remaining.findIndex((stage) => stage.operation?.kind !== "filter");
  const sort = canPushDown ? remaining[sortIndex]?.operation : undefined;
  if (sort?.kind === "sortByTime") {
    request.order = sort.order;
    remaining.splice(sortIndex, 1);
  }
  const limit = inputLimit(remaining, rowLimit);
  if (limit < Infinity) request.limit = Math.max(limit, 1);

  const lastReader = remaining.findIndex((stage) => stage.replacesFields);
  const readers = lastReader < 0 ? remaining : remaining.slice(0, lastReader + 1);
  const named = new Set(readers.flatMap((stage) => [...stage.reads]));
  if (lastReader >= 0 && !readers.some((stage) => stage.readsAll)) request.fields = [...named];
  const output = runStages(scanRows(request, named, execution), remaining, rowLimit);

  // A hidden system field that was only tested is not part of the result.
  const shown = stages.at(-1)?.fields.types;
  const unwanted =
    target.kind === "table" && lastReader < 0
      ? HIDDEN_SYSTEM_FIELDS.filter((name) => named.has(name) && !shown?.has(name))
      : [];
  for await (const batch of output) {
    for (const name of unwanted) for (const row of batch) row.delete(name);
    yield batch;
  }
}

/** A timeframe that would end before it starts is empty. */
function ordered({ start, end }: Timeframe): Timeframe {
  return new Timeframe(start, laterOf(start, end));
}

interface PushedFilters extends Pick<ScanRequest, "filter"> {
  timeframe: Timeframe;
  /** The stages that the store has not taken over. */
  remaining: Stage[];
}

/** Translates what it can of the leading filters. A filter that is translated only in part also stays a stage. */
function pushFilters(fetched: Timeframe, stages: readonly Stage[], translator: FilterTranslator): PushedFilters {
  let timeframe = fetched;
  let nodes = 0;
  const filters: Filter[] = [];
  const push = (filter: Filter | undefined): boolean => {
    if (!filter || nodes + countNodes(filter) > DEFAULT_LIMITS.filterNodes) return false;
    nodes += countNodes(filter);
    filters.push(filter);
    return true;
  };
  const pushCondition = (condition: Expression): boolean => {
    if (condition.kind === "binary" && condition.operator === "and")
      return [pushCondition(condition.left), pushCondition(condition.right)].every(Boolean);
    const narrowed = translator.narrow(condition, timeframe);
    if (narrowed) timeframe = ordered(narrowed);
    if (narrowed || push(translator.translate(condition, true))) return true;
    push(translator.termInAnyField(condition));
    return false;
  };
  const remaining: Stage[] = [];
  let isLeading = true;
  for (const stage of stages) {
    const { operation } = stage;
    let isPushed = false;
    if (isLeading && operation?.kind === "filter") {
      const dropped = operation.dropsMatches ? translator.translate(operation.condition, true) : undefined;
      isPushed = operation.dropsMatches ? push(dropped && notFilter(dropped)) : pushCondition(operation.condition);
    } else isLeading &&= operation?.kind === "sortByTime";
    if (!isPushed) remaining.push(stage);
  }
  return {
    timeframe,
    filter: filters.length > 0 ? allOf(filters) : undefined,
    remaining,
  };
}
