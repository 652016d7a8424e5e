/**
 * Tries the plans for a page in turn, and remembers which one succeeded, so that the next page starts with that one.
 * Only the plans and the choice among them are cached. Every page is read from the database.
 */
import { LRUCache } from "lru-cache";
import type { RecordScope } from "../../../policy/access/scope.js";
import type { StoredBucket } from "../../../query/selection.js";
import type { Database } from "../../postgres/database.js";
import { hasSqlState } from "../../postgres/failures.js";
import { endedBySize } from "../../sql/bounded-rows.js";
import { statementName } from "../../sql/statement.js";
import { type BucketGroup, bucketGroups } from "../selection-sql.js";
import { isEndMarker, type PageRow } from "./page-row.js";
import { type PagePlan, pagePlans } from "./plans.js";
import type { PageRange, PageShape } from "./sql-builder.js";

interface PlanChoice {
  /** The plans, cheapest first. */
  plans: readonly PagePlan[];
  /** The plan that read the last page, or undefined if all of them gave up. */
  preferred: PagePlan | undefined;
  /** After this time the preference is forgotten, because the data may have changed. */
  expiresAt: number;
}

const PREFERENCE_MILLISECONDS = 30_000;

export class PagePlanner {
  /** The key is a digest of the access, so users with equal access share an entry, and changed access gets a new one. */
  readonly #choices = new LRUCache<string, PlanChoice>({ maxSize: 2_000_000 });
  /** Saves serialising the same groups for every page. `size` estimates the memory that their plans take. */
  readonly #digests = new WeakMap<readonly BucketGroup[], { digest: string; size: number }>();

  /** Returns the rows of the page, or undefined if every plan gave up. */
  async read(
    db: Database,
    scope: RecordScope<StoredBucket>,
    shape: PageShape,
    range: PageRange,
    signal?: AbortSignal,
  ): Promise<PageRow[] | undefined> {
    const choice = this.#findChoice(scope, shape);
    const now = performance.now();
    if (now >= choice.expiresAt) {
      choice.preferred = choice.plans[0];
      choice.expiresAt = now + PREFERENCE_MILLISECONDS;
    }
    const { preferred } = choice;
    if (!preferred) return undefined;
    for (const plan of [preferred, ...choice.plans.filter((other) => other !== preferred)]) {
      choice.preferred = plan;
      const rows = await tryPlan(db, plan, shape.limit, range, signal);
      if (rows) return rows;
    }
    choice.preferred = undefined;
    return undefined;
  }

  #findChoice(scope: RecordScope<StoredBucket>, shape: PageShape): PlanChoice {
    const groups = bucketGroups(scope);
    let access = this.#digests.get(groups);
    if (!access) {
      const json = JSON.stringify(groups);
      access = { digest: statementName(json), size: json.length + 2000 };
      this.#digests.set(groups, access);
    }
    const key = `${access.digest} ${shape.order} ${shape.limit} ${shape.hasUpperBound}`;
    const cached = this.#choices.get(key);
    if (cached) return cached;
    const choice = { plans: pagePlans(scope, shape), preferred: undefined, expiresAt: 0 };
    this.#choices.set(key, choice, { size: access.size });
    return choice;
  }
}

/** Runs one plan. Returns its rows, or undefined if they may not be the whole page. */
export async function tryPlan(
  db: Database,
  plan: PagePlan,
  limit: number,
  range: PageRange,
  signal?: AbortSignal,
): Promise<PageRow[] | undefined> {
  const { maxBytes = Number.POSITIVE_INFINITY } = range;
  let rows: PageRow[];
  try {
    rows = await db.query("page", { ...plan.statementFor(range), maxBytes }, signal);
  } catch (error) {
    // 42P01 is undefined_table, which means that a bucket was deleted after the request began.
    if (hasSqlState(error, "42P01")) return undefined;
    throw error;
  }
  const lastRow = rows.at(-1);
  if (lastRow && isEndMarker(lastRow)) return rows.slice(0, -1);
  // Even a plan that would have given up later returns its rows in order and without gaps.
  return plan.alwaysComplete || rows.length === limit || endedBySize(rows, maxBytes) ? rows : undefined;
}
