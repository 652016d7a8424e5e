import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { clientFor } from "../support/server.js";
import { countBatches, emptyDatabase, READ_LOGS, sendBatch, serve, stall, waitingFor, whole } from "./rig.js";

/** Both start at once on an empty database, so they race to migrate it and to set it up. */
async function twoServers() {
  const url = await emptyDatabase();
  const [one, other] = await Promise.all([serve([], { DATABASE_URL: url }), serve([], { DATABASE_URL: url })]);
  return { url, one, other };
}

test("a new bucket, an idempotency key, a tail and a revocation on one server hold on the other", async () => {
  const { one, other } = await twoServers();
  const user = await one.user([{ policy: "Read logs" }]);
  const reader = clientFor(other.url, user.token);
  await reader.run(READ_LOGS);

  await one.bucket("kept");
  expect(await sendBatch(other.admin, 0)).toBe("stored");

  expect(await sendBatch(one.admin, 0)).toBe("stored");
  expect(await Promise.all([one, other, one, other].map(({ admin }) => sendBatch(admin, 1)))).toEqual(
    Array(4).fill("stored"),
  );
  expect(await countBatches(reader)).toEqual(whole([0, 1]));

  const tail = await reader.subscribe('subscription { tail(table: "logs") { fields } }');
  const tailed = () => tail.results.flatMap((result) => result.data?.tail ?? []).map((record) => record.fields.content);
  await one.admin.ingest("logs", [{ content: "before" }]);
  await until("the tail shows it", () => tailed().length);

  await one.admin.run(`mutation { unbindPolicy(id: "${user.bindingIds[0]}") }`);
  expect(await reader.refusal(READ_LOGS)).toMatchObject({ code: "FORBIDDEN" });
  await one.admin.ingest("logs", [{ content: "after" }]);
  await tail.ended;
  expect(tailed()).toEqual(["before"]);
  await one.admin.run(`mutation { revokeToken(id: "${user.tokenId}") }`);
  expect(await reader.refusal(READ_LOGS)).toMatchObject({ code: "UNAUTHENTICATED" });
});

test("ingest that races its bucket's deletion is stored before it, or refused", async () => {
  const { url, one, other } = await twoServers();
  const remove = () => other.admin.run('mutation { deleteBucket(name: "kept") }');

  // The write has found its bucket, and has yet to store a record.
  await one.bucket("kept");
  const early = await stall(url, "INSERT ON idempotency_keys");
  const overtaken = sendBatch(one.admin, 0);
  await early.reached();
  await remove();
  await other.bucket("kept");
  await early.release();
  expect(await overtaken).toMatch(/^NOT_FOUND/);
  expect(await countBatches(one.admin)).toEqual({});
  expect(await sendBatch(one.admin, 0)).toBe("stored");
  expect(await countBatches(one.admin)).toEqual(whole([0]));

  // And with no stall, at whichever point it falls.
  for (let round = 0; round < 5; round++) {
    const writes = [1, 2, 3, 4].map((batch) => sendBatch(one.admin, batch));
    if (round % 2) await Promise.race(writes);
    await remove();
    for (const outcome of await Promise.all(writes)) expect(outcome).toMatch(/^(stored|NOT_FOUND)/);
    await other.bucket("kept");
    expect((await one.admin.run('{ records(table: "logs") { totalCount } }')).records.totalCount).toBe(0);
  }
  // No key outlives its records, or a retry would be acknowledged and not stored.
  expect(await runSql(url, "TABLE idempotency_keys")).toEqual([]);
});

test("of two administrators who remove each other at once, one stays", async () => {
  const { url, one, other } = await twoServers();
  const first = await one.user([{ policy: "Manage environment" }], "first");
  const second = await other.user([{ policy: "Manage environment" }], "second");
  await first.run('mutation { deleteUser(name: "admin") }');

  const commit = await stall(url, "UPDATE ON environment");
  const winning = first.run('mutation { deleteUser(name: "second") }');
  await commit.reached();
  const losing = second.refusal('mutation { deleteUser(name: "first") }');
  await waitingFor(url, "transactionid", "tuple");
  await commit.release();
  await winning;
  expect(await losing).toMatchObject({ code: "UNAUTHENTICATED" });
  expect(await runSql(url, "SELECT name FROM users")).toEqual([{ name: "first" }]);
  expect(await first.refusal('mutation { deleteUser(name: "first") }')).toMatchObject({ code: "CONFLICT" });
});
