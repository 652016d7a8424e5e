/** Invented records and entities of a small web shop, for the workspace in examples/demo. */
import type { EntityInput } from "../../services/data/write-entities.js";

type Fields = Record<string, unknown>;

const SERVICES = [
  {
    team: "checkout",
    name: "cart",
    routes: ["GET /cart", "POST /cart/items", "DELETE /cart/items"],
    upstream: "redis",
    typicalMs: 18,
  },
  { team: "checkout", name: "orders", routes: ["POST /orders", "GET /orders"], upstream: "inventory", typicalMs: 85 },
  {
    team: "payments",
    name: "charges",
    routes: ["POST /charges", "POST /refunds"],
    upstream: "card-gateway",
    typicalMs: 240,
  },
  { team: "search", name: "catalog", routes: ["GET /search", "GET /products"], upstream: "index", typicalMs: 45 },
  { team: "platform", name: "ingress", routes: ["GET /", "GET /assets"], upstream: "storefront", typicalMs: 6 },
] as const;

const HOSTS = ["production-1", "production-2", "production-3", "staging-1"] as const;

/** The numbers that card networks publish for tests. */
const TEST_CARDS = ["4111111111111111", "5555555555554444", "378282246310005"] as const;

function pick<Items extends readonly [unknown, ...unknown[]]>(items: Items): Items[number] {
  return items[Math.floor(Math.random() * items.length)] ?? items[0];
}

/** 3% of requests time out, and 5% are throttled. */
function randomStatus(): 200 | 429 | 504 {
  const roll = Math.random();
  if (roll < 0.03) return 504;
  return roll < 0.08 ? 429 : 200;
}

function randomHex(digits: number): string {
  return Array.from({ length: digits }, () => Math.floor(Math.random() * 16).toString(16)).join("");
}

/** Generates the records that one request to the shop produces, each with its table. */
function recordsOfRequest(time: number): [table: string, record: Fields][] {
  const { team, name, routes, upstream, typicalMs } = pick(SERVICES);
  const host = pick(HOSTS);
  const route = pick(routes);
  const status = randomStatus();

  const duration = status === 504 ? 3000 : Math.round(typicalMs * (0.4 - Math.log(1 - Math.random())));
  const common = {
    timestamp: new Date(time).toISOString(),
    "dt.security_context": team,
    "k8s.cluster.name": host.split("-")[0],
    "k8s.namespace.name": team,
    "host.name": host,
    "service.name": name,
  };
  const trace = { "trace.id": randomHex(32), duration_ms: duration };
  const content = {
    200: `${route} answered 200 in ${duration} ms`,
    429: `${route} was throttled, and will be retried`,
    504: `${route} failed: timeout after ${duration} ms waiting for ${upstream}`,
  }[status];
  const card = team === "payments" && {
    "card.number": pick(TEST_CARDS),
    "payment.amount": Math.round(500 + Math.random() * 20_000) / 100,
  };
  const produced: [string, Fields][] = [
    [
      "logs",
      {
        ...common,
        ...trace,
        ...card,
        content,
        "http.status_code": status,
        loglevel: { 200: "INFO", 429: "WARN", 504: "ERROR" }[status],
      },
    ],
  ];
  if (Math.random() < 0.2)
    produced.push(["spans", { ...common, ...trace, "span.id": randomHex(16), "span.name": route }]);
  if (Math.random() < 0.15)
    produced.push([
      "metrics",
      { ...common, "metric.key": "process.cpu.utilization", value: Math.round(Math.random() * 80) / 100 },
    ]);
  if (Math.random() < 0.01)
    produced.push([
      "events",
      { ...common, "event.kind": "DEPLOYMENT", "event.provider": "pipeline", "event.name": `${name} was deployed` },
    ]);
  if (route === "POST /orders" && status === 200) {
    produced.push([
      "bizevents",
      {
        ...common,
        "event.type": "order.placed",
        "order.id": randomHex(10),
        "order.total": Math.round(900 + Math.random() * 30_000) / 100,
      },
    ]);
  }
  return produced;
}

/** Generates the records of about three requests a minute between two times, grouped by table. */
export function demoRecords(from: number, to: number): Map<string, Fields[]> {
  const tables = new Map<string, Fields[]>();
  for (let time = from; time < to; time += Math.round(Math.random() * 40_000)) {
    for (const [table, record] of recordsOfRequest(time)) {
      const records = tables.get(table) ?? [];
      records.push(record);
      tables.set(table, records);
    }
  }
  return tables;
}

/** Generates the shop's hosts, services and pods, grouped by view. */
export function demoEntities(): Map<string, EntityInput[]> {
  const pods = SERVICES.flatMap(({ team, name }) =>
    HOSTS.flatMap((host) =>
      [0, 1].map((replica) => ({
        name: `${name}-${host}-${replica}`,
        fields: { "dt.security_context": team, "host.name": host, "service.name": name },
      })),
    ),
  );
  const withIds = (items: readonly Omit<EntityInput, "id">[], prefix: string): EntityInput[] =>
    items.map((item, index) => ({ id: `${prefix}-${index + 1}`, ...item }));
  return new Map([
    [
      "dt.entity.host",
      withIds(
        HOSTS.map((name) => ({ name, fields: { "dt.security_context": "platform", "os.type": "linux" } })),
        "HOST",
      ),
    ],
    [
      "dt.entity.service",
      withIds(
        SERVICES.map(({ team, name, upstream }) => ({
          name,
          fields: { "dt.security_context": team, calls: upstream },
        })),
        "SERVICE",
      ),
    ],
    ["dt.entity.pod", withIds(pods, "POD")],
  ]);
}
