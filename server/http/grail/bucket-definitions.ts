/**
 * Serves the bucket definitions of Grail's Storage Management REST API, so that Terraform and Monaco can manage
 * Pail's buckets. It calls the same services as the GraphQL API.
 */
import { badInput, notFound, PailError, quoted } from "../../core/errors.js";
import { requirePermission } from "../../services/auth/permissions.js";
import { runChange } from "../../services/change.js";
import {
  createBucket,
  deleteBucket,
  findBucket,
  listBuckets,
  truncateBucket,
  updateBucket,
} from "../../services/data/buckets.js";
import { measureBucket } from "../../services/data/records.js";
import { requireCaller } from "../../services/session.js";
import type { Bucket } from "../../store/environment.js";
import { type Exchange, type HttpRoute, httpStatus, sendJson } from "../exchange.js";
import { parseJson } from "../json.js";
import { parseBucketDefinition, toBucketDefinition, toBucketSettings, toNewBucket } from "./bucket-json.js";

const BASE_PATH = "/platform/storage/management/v1/bucket-definitions";

type Handler = (exchange: Exchange, bucketName: string) => Promise<void>;

/** Each pattern matches the path after BASE_PATH and captures the bucket's name. Its handlers are keyed by method. */
const RESOURCES: readonly [RegExp, Readonly<Record<string, Handler>>][] = [
  [/^\/?$/, { GET: list, POST: create }],
  [/^\/([^/]+)(?::|%3[Aa])truncate$/, { POST: truncate }],
  [/^\/([^/]+)\/?$/, { GET: read, PUT: update, PATCH: update, DELETE: remove }],
];

/** The fields that the `add-fields` query parameter can request, and the measurement that supplies each. */
const OPTIONAL_FIELDS = { records: "recordCount", estimatedUncompressedBytes: "sizeBytes" } as const;

export const bucketDefinitionsRoute: HttpRoute = {
  name: "bucket-definitions",
  path: BASE_PATH,
  matches: (path) => path === BASE_PATH || path.startsWith(`${BASE_PATH}/`),
  async handle(exchange) {
    // This throws for an anonymous request, which gets 401 whatever its path and method.
    requireCaller(exchange.session);
    for (const [pattern, handlers] of RESOURCES) {
      const match = pattern.exec(exchange.path.slice(BASE_PATH.length));
      if (!match) continue;
      const handler = handlers[exchange.request.method ?? ""];
      if (handler) return handler(exchange, decodeBucketName(match[1] ?? ""));
      const allowed = Object.keys(handlers).join(", ");
      exchange.response.setHeader("allow", allowed);
      return sendError(exchange, 405, `This route takes only ${allowed}.`);
    }
    throw new PailError("NOT_FOUND", "There is no such route.");
  },
  sendError: (exchange, failure) => sendError(exchange, httpStatus(failure), failure.message),
};

async function list(exchange: Exchange): Promise<void> {
  requireReadPermission(exchange);
  const buckets: object[] = [];
  for (const bucket of listBuckets(exchange.session))
    buckets.push(await definitionWithOptionalFields(exchange, bucket));
  sendJson(exchange.response, 200, { buckets });
}

async function read(exchange: Exchange, name: string): Promise<void> {
  requireReadPermission(exchange);
  const bucket = findBucket(exchange.session, name);
  if (!bucket) throw notFound("bucket", name);
  sendJson(exchange.response, 200, await definitionWithOptionalFields(exchange, bucket));
}

async function create({ session, response, body }: Exchange): Promise<void> {
  const input = toNewBucket(parseBucketDefinition(parseJson(await body())));
  const bucket = await runChange(session, (transaction) => createBucket(transaction, input));
  sendJson(response.setHeader("location", `${BASE_PATH}/${bucket.name}`), 201, toBucketDefinition(bucket));
}

async function update(exchange: Exchange, name: string): Promise<void> {
  const versionText = queryParameters(exchange).get("optimistic-locking-version") ?? "";
  if (!/^\d{1,9}$/.test(versionText))
    throw badInput("An update needs ?optimistic-locking-version=N, where N is the bucket's current version.");
  const version = Number(versionText);
  const definition = parseBucketDefinition(parseJson(await exchange.body()));
  const settings = toBucketSettings(definition);
  if (exchange.request.method === "PUT") settings.displayName ??= null;
  const bucket = await runChange(exchange.session, async (transaction) => {
    const updated = await updateBucket(transaction, name, version, settings);
    // The body is checked after the update, so that a missing permission or a stale version is reported first.
    // Throwing here rolls the update back.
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
  sendJson(exchange.response, 200, toBucketDefinition(bucket));
}

async function truncate({ session, response }: Exchange, name: string): Promise<void> {
  await runChange(session, (transaction) => truncateBucket(transaction, name));
  response.writeHead(202, { "content-length": 0 }).end();
}

async function remove({ session, response }: Exchange, name: string): Promise<void> {
  const deleted = await runChange(session, async (transaction) => {
    await deleteBucket(transaction, name);
    // The caller's environment is a snapshot from before the change, so it still has the deleted bucket.
    return transaction.caller.environment.buckets.find((bucket) => bucket.name === name);
  });
  sendJson(response, 202, deleted ? toBucketDefinition(deleted, "deleting") : {});
}

/**
 * Reading definitions needs this permission, as it does in Grail. Answering 404 for a bucket that the caller may not
 * see would make a tool such as Terraform conclude that the bucket had been deleted.
 */
function requireReadPermission({ session }: Exchange): void {
  requirePermission(requireCaller(session), "storage:bucket-definitions:read", "read bucket definitions");
}

async function definitionWithOptionalFields(exchange: Exchange, bucket: Bucket): Promise<object> {
  const requested = queryParameters(exchange).getAll("add-fields").join(",").split(",");
  const added: Record<string, number | null> = {};
  for (const [field, measure] of Object.entries(OPTIONAL_FIELDS)) {
    if (requested.includes(field)) added[field] = await measureBucket(exchange.session, bucket, measure);
  }
  return { ...toBucketDefinition(bucket), ...added };
}

function queryParameters({ request, path }: Exchange): URLSearchParams {
  return new URLSearchParams(request.url?.slice(path.length));
}

function decodeBucketName(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw badInput(`The bucket name ${quoted(encoded)} is not valid percent-encoding.`);
  }
}

function sendError({ response }: Exchange, code: number, message: string): void {
  sendJson(response, code, { error: { code, message } });
}
