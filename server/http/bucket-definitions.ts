import { badInput, notFound, PailError, quoted } from "../core/errors.js";
import { permit } from "../services/auth/permit.js";
import { change } from "../services/change.js";
import {
  createBucket,
  deleteBucket,
  findBucket,
  listBuckets,
  truncateBucket,
  updateBucket,
} from "../services/data/buckets.js";
import { measureBucket } from "../services/data/records.js";
import { callerOf } from "../services/session.js";
import type { Bucket } from "../store/environment.js";
import { definitionOf, newBucketOf, readDefinition, settingsOf } from "./bucket-definitions-shapes.js";
import { type Exchange, type Route, sendJson, statusOf } from "./exchange.js";
import { parseJson } from "./json.js";

const BASE = "/platform/storage/management/v1/bucket-definitions";

type Operation = (exchange: Exchange, name: string) => Promise<void>;

/** By what follows the base, and then by method. */
const RESOURCES: readonly [RegExp, Readonly<Record<string, Operation>>][] = [
  [/^\/?$/, { GET: list, POST: create }],
  [/^\/([^/]+)(?::|%3[Aa])truncate$/, { POST: truncate }],
  [/^\/([^/]+)\/?$/, { GET: read, PUT: update, PATCH: update, DELETE: remove }],
];

/** What `add-fields` can ask for. */
const MEASURES = { records: "recordCount", estimatedUncompressedBytes: "sizeBytes" } as const;

/** Grail's Storage Management API. */
export const bucketDefinitionsRoute: Route = {
  name: "bucket-definitions",
  matches: (path) => path === BASE || path.startsWith(`${BASE}/`),
  async handle(exchange) {
    callerOf(exchange.session);
    for (const [pattern, operations] of RESOURCES) {
      const match = pattern.exec(exchange.path.slice(BASE.length));
      if (!match) continue;
      const operation = operations[exchange.request.method ?? ""];
      if (operation) return operation(exchange, decodeName(match[1] ?? ""));
      const allowed = Object.keys(operations).join(", ");
      exchange.response.setHeader("allow", allowed);
      return sendError(exchange, 405, `This route takes only ${allowed}.`);
    }
    throw new PailError("NOT_FOUND", "There is no such route.");
  },
  fail: (exchange, failure) => sendError(exchange, statusOf(failure), failure.message),
};

async function list(exchange: Exchange): Promise<void> {
  permitReading(exchange);
  const buckets: object[] = [];
  for (const bucket of listBuckets(exchange.session)) buckets.push(await describe(exchange, bucket));
  sendJson(exchange.response, 200, { buckets });
}

async function read(exchange: Exchange, name: string): Promise<void> {
  permitReading(exchange);
  const bucket = findBucket(exchange.session, name);
  if (!bucket) throw notFound("bucket", name);
  sendJson(exchange.response, 200, await describe(exchange, bucket));
}

async function create({ session, response, body }: Exchange): Promise<void> {
  const input = newBucketOf(readDefinition(parseJson(await body())));
  const bucket = await change(session, (it) => createBucket(it, input));
  sendJson(response.setHeader("location", `${BASE}/${bucket.name}`), 201, definitionOf(bucket));
}

async function update(exchange: Exchange, name: string): Promise<void> {
  const given = queryOf(exchange).get("optimistic-locking-version") ?? "";
  if (!/^\d{1,9}$/.test(given))
    throw badInput("An update needs ?optimistic-locking-version=N, where N is the bucket's current version.");
  const version = Number(given);
  const definition = readDefinition(parseJson(await exchange.body()));
  const settings = settingsOf(definition);
  if (exchange.request.method === "PUT") settings.displayName ??= null;
  const bucket = await change(exchange.session, async (it) => {
    const updated = await updateBucket(it, name, version, settings);
    // Only now, so that a missing permission or a stale version is what the caller hears of first.
    for (const [property, actual] of [
      ["bucketName", updated.name],
      ["table", updated.table],
      ["version", version],
    ] as const) {
      if ((definition[property] ?? actual) !== actual)
        throw badInput(`The body's ${property} must be ${JSON.stringify(actual)}, or be left out.`);
    }
    return updated;
  });
  sendJson(exchange.response, 200, definitionOf(bucket));
}

async function truncate({ session, response }: Exchange, name: string): Promise<void> {
  await change(session, (it) => truncateBucket(it, name));
  response.writeHead(202, { "content-length": 0 }).end();
}

async function remove({ session, response }: Exchange, name: string): Promise<void> {
  const deleted = await change(session, async (it) => {
    await deleteBucket(it, name);
    // The caller's environment is still that from before the change.
    return it.caller.environment.buckets.find((bucket) => bucket.name === name);
  });
  sendJson(response, 202, deleted ? definitionOf(deleted, "deleting") : {});
}

/** As in Grail. Were a caller told 404 of a bucket that they may not see, their tool would take it for deleted. */
function permitReading({ session }: Exchange): void {
  permit(callerOf(session), "storage:bucket-definitions:read", "read bucket definitions");
}

async function describe(exchange: Exchange, bucket: Bucket): Promise<object> {
  const asked = queryOf(exchange).getAll("add-fields").join(",").split(",");
  const added: Record<string, number | null> = {};
  for (const [field, measure] of Object.entries(MEASURES)) {
    if (asked.includes(field)) added[field] = await measureBucket(exchange.session, bucket, measure);
  }
  return { ...definitionOf(bucket), ...added };
}

function queryOf({ request, path }: Exchange): URLSearchParams {
  return new URLSearchParams(request.url?.slice(path.length));
}

function decodeName(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw badInput(`The bucket name ${quoted(encoded)} is not valid percent-encoding.`);
  }
}

function sendError({ response }: Exchange, code: number, message: string): void {
  sendJson(response, code, { error: { code, message } });
}
