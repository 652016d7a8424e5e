/** Tries a scope's plans, and remembers which one served. Only that choice is kept: every page is read anew. */
import { LRUCache } from "lru-cache";
import type { Database } from "../../postgres/database.js";
import { hasSqlState } from "../../postgres/failures.js";
import { nameOf } from "../../sql/statement.js";
import type { BucketGroup } from "../selection.js";
import type { Shape, Span } from "./frame.js";
import { type Plan, plansFor } from "./plans.js";
import { END_BUCKET, type PageRow } from "./rows.js";

interface Choice {
  plans: readonly Plan[];
  /** The one that served last; undefined if none did. */
  best: Plan | undefined;
  /** After this, they are all tried again, the cheapest first. */
  until: number;
}

const CHOICE_MILLISECONDS = 30_000;

/** By what the groups say, so users with the same access share an entry, and a change of access finds another. */
const choices = new LRUCache<string, Choice>({ maxSize: 2_000_000 });
const descriptions = new WeakMap<readonly BucketGroup[], { digest: string; size: number }>();

function choiceFor(groups: readonly BucketGroup[], shape: Shape): Choice {
  let description = descriptions.get(groups);
  if (!description) {
    const json = JSON.stringify(groups);
    description = { digest: nameOf(json), size: json.length + 2000 };
    descriptions.set(groups, description);
  }
  const key = `${description.digest} ${shape.order} ${shape.limit} ${shape.capped}`;
  const known = choices.get(key);
  if (known) return known;
  const choice = { plans: plansFor(groups, shape), best: undefined, until: 0 };
  choices.set(key, choice, { size: description.size });
  return choice;
}

/** The plan's rows, or undefined if they may not be the whole page. */
export async function tryPlan(
  db: Database,
  plan: Plan,
  limit: number,
  span: Span,
  signal?: AbortSignal,
): Promise<PageRow[] | undefined> {
  let rows: PageRow[];
  try {
    rows = await db.query("page", plan.statementFor(span), signal);
  } catch (error) {
    // undefined_table: a bucket was deleted since the request began.
    if (hasSqlState(error, "42P01")) return undefined;
    throw error;
  }
  if (rows.at(-1)?.[1] === String(END_BUCKET)) return rows.slice(0, -1);
  return plan.certain || rows.length === limit ? rows : undefined;
}

/** Undefined if no plan could read the page. */
export async function readPlanned(
  db: Database,
  groups: readonly BucketGroup[],
  shape: Shape,
  span: Span,
  signal?: AbortSignal,
): Promise<PageRow[] | undefined> {
  const choice = choiceFor(groups, shape);
  const now = performance.now();
  const best = now < choice.until ? choice.best : choice.plans[0];
  if (!best) return undefined;
  if (now >= choice.until) choice.until = now + CHOICE_MILLISECONDS;
  for (const plan of [best, ...choice.plans.filter((other) => other !== best)]) {
    choice.best = plan;
    const rows = await tryPlan(db, plan, shape.limit, span, signal);
    if (rows) return rows;
  }
  choice.best = undefined;
  return undefined;
}
