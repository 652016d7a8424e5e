import assert from "node:assert/strict";
import { DEFAULT_LIMITS } from "../../../dist/server/core/limits.js";
import { createAuthenticator } from "../../../dist/server/services/auth/authenticate.js";
import { buildSelection } from "../../../dist/server/services/data/select-records.js";
import { openRecordStore } from "../../../dist/server/store/open-record-store.js";
import { openDatabase } from "../../../dist/server/store/postgres/database.js";
import { after, atMost, inTurns, median, printTable } from "../stage/measure.mjs";
import { cpuMilliseconds } from "../stage/processes.mjs";
import { READERS } from "../stage/readers.mjs";
import { tokenOf, usersOf } from "../stage/stage.mjs";

/** Pail's own page reader and the hand-written statements, prepared, through the same connections. */
export async function run(stage) {
  const site = await stage.filled();
  const url = new URL(site.url);
  url.searchParams.set("application_name", "pail-bench-sql");
  const db = openDatabase({ url: url.href, limits: DEFAULT_LIMITS });
  const store = openRecordStore(db);
  const backends = "SELECT pid FROM pg_stat_activity WHERE application_name = 'pail-bench-sql'";

  const cpuOf = (work) => async () => {
    const pids = (await site.sql(backends)).flat();
    const used = () => pids.reduce((sum, pid) => sum + cpuMilliseconds(pid), 0);
    const [before, done] = [used(), after(stage.seconds / 20)];
    let count = 0;
    for (; !done(); count++) await work();
    return (used() - before) / count;
  };

  const rows = [];
  try {
    for (const reader of READERS) {
      const caller = await createAuthenticator(db)({ secret: tokenOf(usersOf(reader)[0]) });
      const request = { order: "NEWEST_FIRST", first: 100 };
      const pail = () =>
        store.readPage(buildSelection(caller, db.limits, { table: "logs" }), request, caller.environment.ids);
      const expected = (await pail()).nodes.map(({ json }) => json);
      const rivals = [pail];
      for (const [index, text] of reader.pages(site.bucketIds).entries()) {
        const byHand = () => db.query("page", { text, name: `by hand ${READERS.indexOf(reader)} ${index}` });
        const found = (await byHand()).slice(0, 100).map((row) => row[3]);
        // The plain statement is the definition. A rewrite that looks only so far may fall short of it.
        if (index === 0) assert.deepEqual(found, expected);
        if (found.join() === expected.join()) rivals.push(byHand);
      }
      await inTurns(rivals, 6);
      const [own, ...others] = (await inTurns(rivals.map(cpuOf), 9)).map(median);
      rows.push([reader.name, own, Math.min(...others), atMost(1.2, own / Math.min(...others)), others[0]]);
    }
  } finally {
    await db.close();
  }
  printTable(
    "The same page in the database, in ms of its CPU time. Target: within 1.2x of the best by hand.",
    ["reader", "Pail", "best by hand", "ratio", "plain WHERE and LIMIT"],
    rows,
  );
}
