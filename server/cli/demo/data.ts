/** Invented records and entities of a small web shop, for the workspace in examples/demo. */
import { DAY_MS } from "../../core/calendar.js";
import type { EntityInput } from "../../services/data/write-entities.js";
import { DEPLOYMENTS, HOSTS, INCIDENT, PRODUCTION_HOSTS, ROUTINE_MESSAGES, SERVICES, type Service } from "./shop.js";

type Fields = Record<string, unknown>;
type TableRecord = [table: string, record: Fields];

const MINUTE_MS = 60_000;
/** The average pause between two requests at the busiest time of the day. */
const PEAK_PAUSE_MS = 4500;
const TIMEOUT_MS = 3000;

/** The numbers that card networks publish for tests. */
const TEST_CARDS = ["4111111111111111", "5555555555554444", "378282246310005"] as const;

function pick<Items extends readonly [unknown, ...unknown[]]>(items: Items): Items[number] {
  return items[Math.floor(Math.random() * items.length)] ?? items[0];
}

function randomHex(digits: number): string {
  return Array.from({ length: digits }, () => Math.floor(Math.random() * 16).toString(16)).join("");
}

/** The release that broke the shop, and when. */
class Incident {
  readonly start: number;
  readonly end: number;

  constructor(now: number) {
    this.start = now - INCIDENT.startedMinutesAgo * MINUTE_MS;
    this.end = this.start + INCIDENT.minutes * MINUTE_MS;
  }

  includes(time: number): boolean {
    return this.start <= time && time < this.end;
  }

  /** The share of requests that fail. It grows as connections leak, and is zero again after the rollback. */
  severityAt(time: number): number {
    return this.includes(time) ? Math.min(0.9, (2 * (time - this.start)) / (this.end - this.start)) : 0;
  }
}

function resourceFields({ team, name }: Service, host: string, time: number, incident: Incident): Fields {
  const hasFaultyRelease = name === INCIDENT.service && incident.includes(time);
  return {
    timestamp: new Date(time).toISOString(),
    "dt.security_context": team,
    "k8s.cluster.name": host.split("-")[0],
    "k8s.namespace.name": team,
    "host.name": host,
    "service.name": name,
    "service.version": hasFaultyRelease ? INCIDENT.faultyVersion : SERVICES[name].version,
  };
}

/** Generates the records of one request to a service, and of the calls that the service makes for it. */
function recordsOfRequest(
  service: Service,
  time: number,
  incident: Incident,
  caller?: { traceId: string; host: string },
): { records: TableRecord[]; failed: boolean } {
  const { name, team } = service;
  const { routes, upstream, typicalMs } = SERVICES[name];
  const { traceId, host } = caller ?? { traceId: randomHex(32), host: pick(HOSTS) };
  const route = caller ? routes[0] : pick(routes);
  const payment =
    route === "POST /orders"
      ? recordsOfRequest(serviceNamed("charges"), time - 5, incident, { traceId, host })
      : undefined;
  const isHit = name === INCIDENT.service && host.startsWith("production") && Math.random() < incident.severityAt(time);
  const roll = Math.random();
  const status = isHit ? 503 : payment?.failed ? 502 : roll < 0.008 ? 504 : roll < 0.04 ? 429 : 200;
  const duration = status >= 500 ? TIMEOUT_MS : Math.round(typicalMs * (0.4 - Math.log(1 - Math.random())));
  const common = resourceFields(service, host, time, incident);
  const trace = { "trace.id": traceId, duration_ms: duration };
  const log = {
    ...common,
    ...trace,
    ...(team === "payments" && {
      "card.number": pick(TEST_CARDS),
      "payment.amount": Math.round(500 + Math.random() * 20_000) / 100,
    }),
    ...(isHit && { "exception.stacktrace": INCIDENT.stackTrace }),
    content: {
      200: `${route} answered 200 in ${duration} ms`,
      429: `${route} was throttled, and will be retried`,
      502: `${route} failed: charges answered with an error, so the order was not placed`,
      503: `${route} failed: timeout after ${duration} ms waiting for a free connection to ${upstream}`,
      504: `${route} failed: timeout after ${duration} ms waiting for ${upstream}`,
    }[status],
    "http.route": route,
    "http.status_code": status,
    loglevel: status >= 500 ? "ERROR" : status === 429 ? "WARN" : "INFO",
  };
  const records: TableRecord[] = [...(payment?.records ?? []), ["logs", log]];
  if (isHit || Math.random() < 0.1)
    records.push(["spans", { ...common, ...trace, "span.id": randomHex(16), "span.name": route }]);
  if (route === "POST /orders" && status === 200) {
    const order = { "order.id": randomHex(10), "order.total": Math.round(900 + Math.random() * 30_000) / 100 };
    records.push(["bizevents", { ...common, "event.type": "order.placed", ...order }]);
  }
  return { records, failed: status >= 500 };
}

function serviceNamed(name: Service["name"]): Service {
  return { name, team: SERVICES[name].team };
}

const ALL_SERVICES = (Object.keys(SERVICES) as Service["name"][]).map(serviceNamed) as [Service, ...Service[]];

/** Generates the traffic, which is three times as heavy in the afternoon (UTC) as at night. */
function* trafficRecords(from: number, to: number, incident: Incident): Generator<TableRecord> {
  for (let time = from; time < to; ) {
    yield* recordsOfRequest(pick(ALL_SERVICES), time, incident).records;
    const severity = incident.severityAt(time);
    // Customers whose order has failed try again.
    if (Math.random() < severity)
      yield* recordsOfRequest(serviceNamed("orders"), time, incident, {
        traceId: randomHex(32),
        host: pick(PRODUCTION_HOSTS),
      }).records;
    if (Math.random() < severity / 3) {
      const content = `Connection pool for card-gateway is full: 20 of 20 in use, ${Math.round(severity * 140)} waiting`;
      yield [
        "logs",
        {
          ...resourceFields(serviceNamed(INCIDENT.service), pick(PRODUCTION_HOSTS), time, incident),
          loglevel: "WARN",
          content,
        },
      ];
    }
    if (Math.random() < 0.1) {
      const { service, loglevel, content } = pick(ROUTINE_MESSAGES);
      const text = content.replace("#", String(Math.ceil(Math.random() * 400)));
      yield [
        "logs",
        { ...resourceFields(serviceNamed(service), pick(HOSTS), time, incident), loglevel, content: text },
      ];
    }
    const load = (2 + Math.cos((2 * Math.PI * (time - 0.6 * DAY_MS)) / DAY_MS)) / 3;
    time += Math.ceil((2 * Math.random() * PEAK_PAUSE_MS) / load);
  }
}

function* metricRecords(from: number, to: number, incident: Incident): Generator<TableRecord> {
  for (let time = from; time < to; time += 5 * MINUTE_MS) {
    for (const service of ALL_SERVICES) {
      const strain = service.name === INCIDENT.service ? incident.severityAt(time) * 0.7 : 0;
      const value = Math.round((0.15 + Math.random() * 0.15 + strain) * 100) / 100;
      yield [
        "metrics",
        { ...resourceFields(service, HOSTS[0], time, incident), "metric.key": "process.cpu.utilization", value },
      ];
    }
  }
}

function deploymentRecords(from: number, to: number, incident: Incident): TableRecord[] {
  const deployments = [
    ...DEPLOYMENTS.map(({ service, hoursAgo }) => ({
      service,
      time: to - hoursAgo * 60 * MINUTE_MS,
      verb: "was deployed",
    })),
    { service: INCIDENT.service, time: incident.start, verb: "was deployed" },
    { service: INCIDENT.service, time: incident.end, verb: "was restored by a rollback" },
  ];
  return deployments
    .filter(({ time }) => time >= from)
    .map(({ service, time, verb }) => {
      const common = resourceFields(serviceNamed(service), HOSTS[0], time, incident);
      const name = `${service} ${common["service.version"]} ${verb}`;
      return ["events", { ...common, "event.kind": "DEPLOYMENT", "event.provider": "pipeline", "event.name": name }];
    });
}

/** Generates the shop's records between two times, grouped by table. The incident is a few hours before `to`. */
export function demoRecords(from: number, to: number): Map<string, Fields[]> {
  const incident = new Incident(to);
  const tables = new Map<string, Fields[]>();
  for (const generate of [trafficRecords, metricRecords, deploymentRecords]) {
    for (const [table, record] of generate(from, to, incident)) {
      const records = tables.get(table) ?? [];
      records.push(record);
      tables.set(table, records);
    }
  }
  return tables;
}

/** Generates the shop's hosts, services and pods, grouped by view. */
export function demoEntities(): Map<string, EntityInput[]> {
  const pods = ALL_SERVICES.flatMap(({ team, name }) =>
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
        ALL_SERVICES.map(({ team, name }) => ({
          name,
          fields: { "dt.security_context": team, calls: SERVICES[name].upstream },
        })),
        "SERVICE",
      ),
    ],
    ["dt.entity.pod", withIds(pods, "POD")],
  ]);
}
