// PostGraphile 4 or 5, set up for production: node postgraphile-server.mjs FOLDER PORT
import { createSecretKey } from "node:crypto";
import { createServer } from "node:http";
import { createRequire } from "node:module";

const [folder, port] = process.argv.slice(2);
const require = createRequire(folder);
const { postgraphile } = require("postgraphile");
const { verify } = require("jsonwebtoken");
const { Pool } = require("pg");

const pool = new Pool({ connectionString: process.env.PEER_DATABASE_URL, options: "-c jit=off", idleTimeoutMillis: 0 });
// Given as text, the key would be parsed again for each request.
const key = createSecretKey(Buffer.from(process.env.PEER_SECRET));
const settingsOf = ({ headers }) => ({
  role: verify(headers.authorization.slice("Bearer ".length), key, { algorithms: ["HS256"] }).role,
});
const server = createServer({ keepAliveTimeout: 65_000 });

if (folder.includes("postgraphile-4")) {
  const options = {
    dynamicJson: true,
    disableQueryLog: true,
    disableDefaultMutations: true,
    simpleCollections: "only",
    pgSettings: settingsOf,
  };
  server.on("request", postgraphile(pool, "peer", options));
} else {
  const instance = postgraphile({
    extends: [require("postgraphile/presets/amber").PostGraphileAmberPreset],
    disablePlugins: ["PgIndexBehaviorsPlugin"],
    schema: { defaultBehavior: "+list" },
    pgServices: [require("postgraphile/adaptors/pg").makePgService({ pool, schemas: ["peer"], pubsub: false })],
    grafast: { context: ({ node }) => ({ pgSettings: settingsOf(node.req) }) },
  });
  await instance.createServ(require("postgraphile/grafserv/node").grafserv).addTo(server);
}
server.listen(Number(port), "127.0.0.1");
