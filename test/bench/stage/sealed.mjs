// A server whose cluster logs have all been sealed, with a user for each kind of reader.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { clusterLogBatches } from "./cluster-logs.mjs";
import { ask, graphqlRequest } from "./http.mjs";
import { INGEST } from "./stage.mjs";

export const BUCKET = "cluster";

/** `where` is the same restriction for ClickHouse. `target` replaces the target of each scan. */
export const READERS = [
  { name: "everything", condition: "", where: () => "1" },
  { name: "1 in 50", condition: 'WHERE storage:dt.security_context = "team-7"', where: () => "context = 'team-7'" },
  {
    name: "by a field with no index",
    condition: 'WHERE storage:host.name = "host-7"',
    where: ({ text }) => `${text("host.name")} = 'host-7'`,
    target: 2,
  },
];

/** Returns the time of the newest record. It is saved, so that it still fits the data that `--keep` has kept. */
export function newestTime({ folder }) {
  const path = join(folder, "newest-time");
  if (!existsSync(path)) writeFileSync(path, String(Date.now()));
  return Number(readFileSync(path, "utf8"));
}

export async function sealBucket(site, name) {
  await site.admin("mutation($name: String!) { sealBucket(name: $name) { name } }", { name });
}

/** Adds `ask(reader, query)` and `tokenOf(reader)` to a site. */
export async function withReaders(site) {
  const tokens = new Map();
  for (const [index, reader] of READERS.entries()) {
    const statements = `ALLOW storage:buckets:read; ALLOW storage:logs:read ${reader.condition};`;
    tokens.set(reader, await site.createReader(`reader-${index}-${Date.now()}`, statements));
  }
  return {
    ...site,
    tokenOf: (reader) => tokens.get(reader),
    ask: (reader, query, port = site.port) => ask(port, graphqlRequest(tokens.get(reader), query)),
  };
}

/** Loads `count` records through the API while the background job seals them, and then seals the rest. */
export async function sealedSite(stage, count) {
  const site = await stage.loaded(`sealed_${count}`, { sealing: true }, async (site) => {
    console.error(`Loading and sealing ${count.toLocaleString("en")} records.`);
    await site.createBucket(BUCKET);
    for (const records of clusterLogBatches(count, newestTime(stage)))
      await site.admin(INGEST, { bucket: BUCKET, records });
    await sealBucket(site, BUCKET);
  });
  return withReaders(site);
}
