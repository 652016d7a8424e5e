import assert from "node:assert/strict";
import { DEFAULT_LIMITS } from "../../../dist/server/core/limits.js";
import { createAuthenticator } from "../../../dist/server/services/auth/authenticate.js";
import { buildSelection } from "../../../dist/server/services/data/select-records.js";
import { openDatabase } from "../../../dist/server/store/postgres/database.js";
import { generalPageStatement } from "../../../dist/server/store/rows/page.js";
import { tryPlan } from "../../../dist/server/store/rows/paging/planner.js";
import { pagePlans } from "../../../dist/server/store/rows/paging/plans.js";
import { pageShape } from "../../../dist/server/store/rows/paging/sql-builder.js";
import { after, atLeast, inTurns, median, printTable, timed } from "../stage/measure.mjs";
import { READERS } from "../stage/readers.mjs";
import { tokenOf, usersOf } from "../stage/stage.mjs";

const ORDER = "NEWEST_FIRST";
/** A page of 100 records, and one more that tells whether another page follows. */
const LIMIT = 101;

/** Lists the ways that can read the selection's first page, in the order in which the server tries them. */
async function workingMethods(db, selection) {
  const general = { name: "general", read: () => db.query("page", generalPageStatement(selection, ORDER, LIMIT)) };
  const expected = await general.read();
  const range = { now: selection.scope.now * 1000 };
  const methods = [];
  for (const plan of pagePlans(selection.scope, pageShape(ORDER, LIMIT, range))) {
    const read = () => tryPlan(db, plan, LIMIT, range);
    const rows = await read();
    if (!rows) continue;
    assert.deepEqual(rows, expected);
    methods.push({ name: plan.name, read });
  }
  return [...methods, general];
}

/**
 * Compares, for each reader, the plan that reads their first page with what would read it if that plan did not exist:
 * the next plan that does not give up, or else the general statement.
 */
export async function run(stage) {
  const site = await stage.filled();
  const db = openDatabase({ url: site.url, limits: DEFAULT_LIMITS });
  const medianTime = (read) => async () => {
    const times = [];
    for (const done = after(stage.seconds / 20); !done(); ) times.push(await timed(read));
    return median(times);
  };

  const rows = [];
  try {
    for (const reader of READERS) {
      const caller = await createAuthenticator(db)({ secret: tokenOf(usersOf(reader)[0]) });
      const methods = await workingMethods(db, buildSelection(caller, db.limits, { table: "logs" }));
      const [chosen, fallback = chosen] = methods;
      // PostgreSQL settles on a generic plan after five runs of a prepared statement.
      await inTurns([chosen.read, fallback.read], 6);
      const [chosenTime, fallbackTime] = (await inTurns([chosen.read, fallback.read].map(medianTime), 9)).map(median);
      rows.push([
        reader.name,
        chosen.name,
        chosenTime,
        fallback.name,
        fallbackTime,
        atLeast(1.1, fallbackTime / chosenTime),
      ]);
    }
  } finally {
    await db.close();
  }
  printTable(
    "What each paging plan gains, by the median time of a first page. Target: 1.1x for some reader of each plan.",
    ["reader", "plan", "ms", "without it", "ms", "ratio"],
    rows,
  );
}
