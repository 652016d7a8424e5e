// The databases that the parts measure: each with its own `pail serve`, its records and 1,000 users.
import { join } from "node:path";
import pg from "pg";
import { hashSecret } from "../../../dist/server/services/auth/secrets.js";
import { startEmbedded } from "../../../dist/server/store/postgres/embedded/embedded.js";
import { BUCKETS, bucketName, recordAt } from "./data.mjs";
import { ask, graphqlRequest } from "./http.mjs";
import { ADMIN_TOKEN, startPail, stopProcesses } from "./processes.mjs";
import { READERS } from "./readers.mjs";

const USERS = 1000;
const WEEK_MILLISECONDS = 7 * 86_400_000;
const RECORDS_IN_A_STEP = 40_000;

export const INGEST =
  'mutation($bucket: String, $records: [JSON!]!) { ingest(table: "logs", bucket: $bucket, records: $records) { accepted } }';
export const PAGE =
  'query($after: String) { records(table: "logs", after: $after) { nodes { id timestamp bucket fields } pageInfo { hasNextPage endCursor } } }';

/** Its rows are arrays of text, as Pail's are. */
export async function connect(url) {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => (text) => text } });
  await client.connect();
  const sql = async (text, values, name) => (await client.query({ text, values, name, rowMode: "array" })).rows;
  return { client, sql };
}

export function usersOf(reader) {
  const first = READERS.indexOf(reader);
  return Array.from({ length: USERS }, (_, number) => `user-${number}`).filter(
    (_, number) => number % READERS.length === first,
  );
}

export const tokenOf = (user) => `bench-token-of-${user}`;

/** The same operation, once from each user of a kind. */
export function requestsOf(reader, query = PAGE, variables = undefined) {
  return usersOf(reader).map((user) => graphqlRequest(tokenOf(user), query, variables));
}

/** Creates a user who has one policy, and returns the user's token. */
async function createReader(admin, name, statements) {
  const { createToken } = await admin(
    `mutation($name: String!, $statements: String!) {
      createGroup(input: { name: $name }) { id }
      createPolicy(input: { name: $name, statements: $statements }) { id }
      bindPolicy(input: { group: $name, policy: $name }) { id }
      createUser(input: { name: $name, groups: [$name] }) { id }
      createToken(input: { user: $name }) { secret } }`,
    { name, statements },
  );
  return createToken.secret;
}

async function fill({ admin, createBucket, sql }, records, buckets) {
  console.error(`Loading ${records.toLocaleString("en")} records into ${buckets} buckets.`);
  for (let number = 0; number < buckets; number++) await createBucket(bucketName(number));
  const start = Date.now() - WEEK_MILLISECONDS;
  for (let first = 0; first < records; first += RECORDS_IN_A_STEP) {
    const batches = Array.from({ length: buckets }, () => []);
    for (let index = first; index < Math.min(first + RECORDS_IN_A_STEP, records); index++) {
      const { bucket, record } = recordAt(index, start + (index * WEEK_MILLISECONDS) / records, buckets);
      batches[bucket].push(record);
    }
    await Promise.all(batches.map((batch, number) => admin(INGEST, { bucket: bucketName(number), records: batch })));
  }
  for (const [index, reader] of READERS.entries()) {
    const name = `readers-${index}`;
    await admin(
      `mutation($name: String!, $statements: String!) {
        createGroup(input: { name: $name }) { id }
        createPolicy(input: { name: $name, statements: $statements }) { id }
        bindPolicy(input: { group: $name, policy: $name }) { id } }`,
      { name, statements: reader.policy },
    );
    // Two thousand audited changes through the API would take longer than the records do.
    const users = usersOf(reader);
    await sql("INSERT INTO users (id, name) SELECT name, name FROM unnest($1::text[]) AS name", [users]);
    await sql("INSERT INTO memberships SELECT unnest($1::text[]), id FROM groups WHERE name = $2", [users, name]);
    await sql(
      "INSERT INTO tokens (id, user_id, hash, permissions) SELECT name, name, hash, '{}' FROM unnest($1::text[], $2::bytea[]) AS given (name, hash)",
      [users, users.map((user) => hashSecret(tokenOf(user)))],
    );
  }
  await sql("VACUUM ANALYZE");
  await sql("CHECKPOINT");
}

export async function openStage({ folder, records, seconds, databaseUrl }) {
  const embedded = databaseUrl ? undefined : await startEmbedded({ dataDir: join(folder, "data"), processes: 4 });
  const serverUrl = databaseUrl ?? embedded.url;
  const root = await connect(serverUrl);
  const sites = new Map();

  /** A database that an earlier run has filled is used as it is. */
  async function openSite(name, { sealing } = {}, load = undefined) {
    const [[note] = []] = await root.sql(
      "SELECT shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = $1",
      [name],
    );
    const filled = load && note === "filled";
    if (!filled) await root.sql(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    if (!filled) await root.sql(`CREATE DATABASE ${name}`);
    const url = Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
    const pail = await startPail({ databaseUrl: url, log: join(folder, `${name}.log`), sealing });
    const admin = (query, variables) => ask(pail.port, graphqlRequest(ADMIN_TOKEN, query, variables));
    const createBucket = (bucket) =>
      admin('mutation($bucket: String!) { createBucket(input: { name: $bucket, table: "logs" }) { name } }', {
        bucket,
      });
    const site = { ...pail, ...(await connect(url)), url, admin, createBucket };
    site.createReader = (user, statements) => createReader(admin, user, statements);
    if (!filled) await load?.(site);
    await root.sql(`COMMENT ON DATABASE ${name} IS 'filled'`);
    const ids = await site.sql("SELECT id FROM buckets WHERE name LIKE 'logs%' ORDER BY name");
    return { ...site, bucketIds: ids.flat() };
  }

  function site(name, options, load) {
    if (!sites.has(name)) sites.set(name, openSite(`pail_bench_${name}`, options, load));
    return sites.get(name);
  }

  return {
    folder,
    records,
    seconds,
    postgresVersion: (await root.sql("SHOW server_version"))[0][0],
    filled: (count = records, buckets = BUCKETS) =>
      site(`${count}_in_${buckets}`, {}, (empty) => fill(empty, count, buckets)),
    /** Returns a site that `load(site)` has filled. */
    loaded: site,
    empty: (name, options) => site(name, options),
    async close() {
      await stopProcesses();
      for (const each of await Promise.allSettled(sites.values())) await each.value?.client.end();
      await root.client.end();
      await embedded?.stop();
    },
  };
}
