import { expect, test } from "vitest";
import { CITUS_URL } from "../support/citus.js";
import { runSql } from "../support/database.js";
import { useServer } from "../support/server.js";

const server = useServer();

test.skipIf(CITUS_URL)("the audit trail reads the same after it has been sealed", async () => {
  await server.bucket("audited");
  const readEvents = () =>
    server.admin.fields("dt.system.events", 'filter: { field: "object.name", equals: "audited" }');
  const before = await readEvents();
  expect(before).toHaveLength(1);
  await server.admin.run('mutation { sealBucket(name: "dt_system_events") { name } }');
  expect(await runSql(server.databaseUrl, "SELECT FROM records WHERE fields ->> 'object.name' = 'audited'")).toEqual(
    [],
  );
  expect(await readEvents()).toEqual(before);
});
