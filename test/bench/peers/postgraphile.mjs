// PostGraphile on Pail's own record table and indexes. Each kind of reader is a role whose row-level policy tests the
// indexed columns against constants, which is the most that a planner can be told.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { SignJWT } from "jose";
import { drive, graphqlRequest } from "../stage/http.mjs";
import { after, inTurns, median } from "../stage/measure.mjs";
import { startProcess } from "../stage/processes.mjs";
import { partitions, READERS } from "../stage/readers.mjs";
import { usersOf } from "../stage/stage.mjs";
import { install } from "./install.mjs";

const SERVER = fileURLToPath(new URL("postgraphile-server.mjs", import.meta.url));
const roleOf = (reader) => `pail_bench_reader_${READERS.indexOf(reader)}`;

/** Version 5 renames the column `id`. */
function pageOf(view, version) {
  const [id, order] = version === 4 ? ["id", "ID_DESC"] : ["rowId", "ROW_ID_DESC"];
  return `{ page: all${view}List(first: 100, orderBy: [TIMESTAMP_DESC, ${order}]) { ${id} timestamp bucketId fields } }`;
}

/**
 * One view reads the table under its policies, and the other names the partitions, under theirs. Which is quicker
 * depends on the reader. Pail owns them all, so row-level security does not apply to it.
 */
async function guardRecords({ sql, bucketIds }) {
  const select = 'WITH (security_invoker) AS SELECT id, "timestamp", bucket_id, fields FROM';
  await sql(`DROP SCHEMA IF EXISTS peer CASCADE; CREATE SCHEMA peer;
    CREATE VIEW peer.records ${select} public.records; CREATE VIEW peer.parts ${select} ${partitions(bucketIds)}`);
  const tables = ["records", ...bucketIds.map((id) => `records_${id}`)];
  for (const table of tables) await sql(`ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY`);
  for (const reader of READERS) {
    const role = roleOf(reader);
    if ((await sql("SELECT FROM pg_roles WHERE rolname = $1", [role])).length === 0) await sql(`CREATE ROLE ${role}`);
    await sql(`GRANT USAGE ON SCHEMA peer TO ${role}; GRANT SELECT ON peer.records, peer.parts, ${tables} TO ${role}`);
    const guard = (table, condition) =>
      sql(`DROP POLICY IF EXISTS ${role} ON ${table};
        CREATE POLICY ${role} ON ${table} FOR SELECT TO ${role} USING (${condition})`);
    await guard("records", reader.where(bucketIds));
    for (const id of reader.buckets(bucketIds)) await guard(`records_${id}`, reader.condition(bucketIds));
  }
}

export async function startPostgraphile(stage, site, version) {
  const folder = install(`postgraphile-${version}`);
  await guardRecords(site);
  const node = version === 4 ? process.execPath : join(folder, `node_modules/node-linux-${process.arch}/bin/node`);
  const secret = randomBytes(32).toString("hex");
  const server = await startProcess((port) => [node, SERVER, folder, String(port)], {
    env: {
      NODE_ENV: "production",
      GRAPHILE_ENV: "production",
      GRAPHILE_TURBO: "1",
      PEER_DATABASE_URL: site.url,
      PEER_SECRET: secret,
    },
    log: join(stage.folder, `postgraphile-${version}.log`),
    path: "/",
  });
  /** The reader's requests, for whichever view answers them sooner. */
  async function targetFor(reader) {
    const tokenOf = (user) =>
      new SignJWT({ role: roleOf(reader), sub: user }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(secret));
    const tokens = await Promise.all(usersOf(reader).map(tokenOf));
    const targets = ["Records", "Parts"].map((view) => ({
      port: server.port,
      requests: tokens.map((token) => graphqlRequest(token, pageOf(view, version))),
    }));
    const trial = (target) => async () => median((await drive(target, 1, after(0.1))).times);
    const [whole, parts] = (await inTurns(targets.map(trial))).map(median);
    return targets[whole < parts ? 0 : 1];
  }
  return { ...server, targetFor };
}
