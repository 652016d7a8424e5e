// PostGraphile on Pail's own record table and indexes. Each kind of reader is a role whose row-level policy tests the
// indexed columns against constants, which is the most that a planner can be told.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { SignJWT } from "jose";
import { graphqlRequest } from "../stage/http.mjs";
import { startProcess } from "../stage/processes.mjs";
import { READERS } from "../stage/readers.mjs";
import { usersOf } from "../stage/stage.mjs";
import { install } from "./install.mjs";

const SERVER = fileURLToPath(new URL("postgraphile-server.mjs", import.meta.url));
const PAGE = "{ allRecordsList(first: 100, orderBy: [TIMESTAMP_DESC, ID_DESC]) { id timestamp bucketId fields } }";

const roleOf = (reader) => `pail_bench_reader_${READERS.indexOf(reader)}`;

/** Pail owns the table, so row-level security does not apply to it. */
async function guardRecords({ sql, bucketIds }) {
  await sql(`CREATE SCHEMA IF NOT EXISTS peer;
    CREATE OR REPLACE VIEW peer.records WITH (security_invoker) AS SELECT id, "timestamp", bucket_id, fields FROM records;
    ALTER TABLE records ENABLE ROW LEVEL SECURITY`);
  for (const reader of READERS) {
    const role = roleOf(reader);
    if ((await sql("SELECT FROM pg_roles WHERE rolname = $1", [role])).length === 0) await sql(`CREATE ROLE ${role}`);
    await sql(`GRANT USAGE ON SCHEMA peer TO ${role}; GRANT SELECT ON records, peer.records TO ${role};
      DROP POLICY IF EXISTS ${role} ON records;
      CREATE POLICY ${role} ON records FOR SELECT TO ${role} USING (${reader.where(bucketIds)})`);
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
  async function requestOf(reader, user) {
    const claims = new SignJWT({ role: roleOf(reader), sub: user }).setProtectedHeader({ alg: "HS256" });
    return graphqlRequest(await claims.sign(Buffer.from(secret)), PAGE);
  }
  return { ...server, requestsOf: (reader) => Promise.all(usersOf(reader).map((user) => requestOf(reader, user))) };
}
