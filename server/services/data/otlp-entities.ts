import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { type Field, merge } from "../../ingest/otlp/attributes.js";
import type { OtlpRecord } from "../../ingest/otlp/record.js";
import { route } from "../../ingest/routing.js";
import type { Database } from "../../store/postgres/database.js";
import type { Writer } from "./write-access.js";
import { type EntityInput, mayWriteEntities, upsertEntities } from "./write-entities.js";
import type { Destination } from "./write-otlp.js";

const SECURITY_CONTEXT = "dt.security_context";

/** Entities have no fieldsets, so they get only the attributes that are named here. */
const KINDS = [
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

type Kind = (typeof KINDS)[number];
type Origin = Record<string, unknown>;

export type NoteEntities = (
  db: Database,
  writer: Writer,
  destination: Destination,
  records: readonly OtlpRecord[],
) => Promise<void>;

/** Writes the hosts and services that records came from, if the writer may, and each at most once a minute. */
export function entityNoter(): NoteEntities {
  const recent = new LRUCache<string, true>({ max: 100_000, ttl: 60_000 });
  return async (db, writer, destination, records) => {
    if (!mayWriteEntities(writer)) return;
    const origins = originsOf(writer, destination, records);
    for (const kind of KINDS) {
      const entities = origins.flatMap((origin) => entityOf(kind, origin) ?? []).filter(({ id }) => !recent.has(id));
      if (entities.length === 0) continue;
      // Before the write, so that requests do not queue behind a slow one.
      for (const { id } of entities) recent.set(id, true);
      await upsertEntities(db, writer, kind.view, entities).catch((error: unknown) => {
        for (const { id } of entities) recent.delete(id);
        throw error;
      });
    }
  };
}

/** Each resource, once for each security context that its records were stored with. */
function originsOf({ environment }: Writer, { table, bucket }: Destination, records: readonly OtlpRecord[]): Origin[] {
  const rules = bucket === undefined ? environment.routes.filter((rule) => rule.table === table) : [];
  const reassigns = rules.some(({ securityContext }) => securityContext !== undefined);
  const contexts = new Map<readonly Field[], Set<string | undefined>>();
  const origins: Origin[] = [];
  for (const { resource, fields } of records) {
    const stored = reassigns ? { ...fields } : fields;
    if (reassigns) route(rules, stored);
    const context = stored[SECURITY_CONTEXT];
    const key = JSON.stringify(context);
    const seen = contexts.get(resource) ?? new Set();
    if (seen.has(key)) continue;
    contexts.set(resource, seen.add(key));
    origins.push(Object.assign(merge([resource]), { [SECURITY_CONTEXT]: context }));
  }
  return origins;
}

function entityOf({ prefix, names, identity, description }: Kind, origin: Origin): EntityInput | undefined {
  const name = names.map((field) => origin[field]).find((value) => typeof value === "string" && value !== "");
  if (typeof name !== "string") return undefined;
  const digest = createHash("sha256").update(JSON.stringify(identity.map((field) => origin[field])));
  return {
    id: `${prefix}-${digest.digest("hex").slice(0, 16).toUpperCase()}`,
    name,
    fields: Object.fromEntries([...identity, ...description].map((field) => [field, origin[field]])),
  };
}
