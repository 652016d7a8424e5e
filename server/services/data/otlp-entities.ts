/** Derives host and service entities from the resource attributes of OTLP records. */
import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { type Field, mergeFields } from "../../ingest/otlp/attributes.js";
import type { OtlpRecord } from "../../ingest/otlp/record.js";
import { applyRoutingRules } from "../../ingest/routing.js";
import { ENTITIES_TABLE, requireTable } from "../../policy/catalog/tables.js";
import type { Database } from "../../store/postgres/database.js";
import { type Writer, writeDecider } from "./write-access.js";
import { type EntityInput, entityWriteCheck, upsertEntities } from "./write-entities.js";
import type { Destination } from "./write-otlp.js";

const SECURITY_CONTEXT = "dt.security_context";

/**
 * An entity's name is the first of `names` that has a value, and its id is `prefix` and a hash of the `identity`
 * attributes. Fieldsets cannot hide the fields of entities, so an entity gets only the attributes that are listed here.
 */
const ENTITY_KINDS = [
  {
    view: "dt.entity.host",
    prefix: "HOST",
    names: ["host.name", "host.id"],
    identity: ["host.name", "host.id", "k8s.cluster.name", SECURITY_CONTEXT],
    description: ["host.type", "host.arch", "os.type", "cloud.provider", "cloud.region"],
  },
  {
    view: "dt.entity.service",
    prefix: "SERVICE",
    names: ["service.name"],
    identity: [
      "service.name",
      "service.namespace",
      "k8s.namespace.name",
      "k8s.cluster.name",
      "deployment.environment.name",
      SECURITY_CONTEXT,
    ],
    description: ["telemetry.sdk.language"],
  },
];

type EntityKind = (typeof ENTITY_KINDS)[number];
/** The attributes of a resource, with the security context that its records were stored with. */
type Origin = Record<string, unknown>;

export type UpsertOtlpEntities = (
  db: Database,
  writer: Writer,
  destination: Destination,
  records: readonly OtlpRecord[],
) => Promise<void>;

/**
 * Returns a function that writes the hosts and services that records came from, leaving out those that the writer may
 * not write. Each entity is written at most once a minute.
 */
export function otlpEntityWriter(): UpsertOtlpEntities {
  const recentlyWritten = new LRUCache<string, true>({ max: 100_000, ttl: 60_000 });
  return async (db, writer, destination, records) => {
    if (!writeDecider(writer, requireTable(ENTITIES_TABLE), undefined).mayWriteSome) return;
    const mayWrite = entityWriteCheck(writer);
    const origins = findOrigins(writer, destination, records);
    for (const kind of ENTITY_KINDS) {
      const entities = origins
        .flatMap((origin) => toEntity(kind, origin) ?? [])
        .filter(({ id, fields }) => !recentlyWritten.has(id) && mayWrite(kind.view, fields));
      if (entities.length === 0) continue;
      // The entities are marked before the write, so that other requests do not queue behind a slow one.
      for (const { id } of entities) recentlyWritten.set(id, true);
      await upsertEntities(db, writer, kind.view, entities, { skipForbiddenUpdates: true }).catch((error: unknown) => {
        for (const { id } of entities) recentlyWritten.delete(id);
        throw error;
      });
    }
  };
}

/** Returns each resource once for every security context that its records were stored with. */
function findOrigins(
  { environment }: Writer,
  { table, bucket }: Destination,
  records: readonly OtlpRecord[],
): Origin[] {
  const rules = bucket === undefined ? environment.routes.filter((rule) => rule.table === table) : [];
  const rulesSetContext = rules.some(({ securityContext }) => securityContext !== undefined);
  const contexts = new Map<readonly Field[], Set<string | undefined>>();
  const origins: Origin[] = [];
  for (const { resource, fields } of records) {
    const stored = rulesSetContext ? { ...fields } : fields;
    if (rulesSetContext) applyRoutingRules(rules, stored);
    const context = stored[SECURITY_CONTEXT];
    const key = JSON.stringify(context);
    const seen = contexts.get(resource) ?? new Set();
    if (seen.has(key)) continue;
    contexts.set(resource, seen.add(key));
    origins.push(Object.assign(mergeFields([resource]), { [SECURITY_CONTEXT]: context }));
  }
  return origins;
}

function toEntity(
  { prefix, names, identity, description }: EntityKind,
  origin: Origin,
): (EntityInput & { fields: Origin }) | undefined {
  const name = names.map((field) => origin[field]).find((value) => typeof value === "string" && value !== "");
  if (typeof name !== "string") return undefined;
  const digest = createHash("sha256").update(JSON.stringify(identity.map((field) => origin[field])));
  return {
    id: `${prefix}-${digest.digest("hex").slice(0, 16).toUpperCase()}`,
    name,
    fields: Object.fromEntries([...identity, ...description].map((field) => [field, origin[field]])),
  };
}
