// Generated logs of a Kubernetes cluster: 600 pods, ten resource fields and twelve kinds of message, in about 500 bytes.
// A record depends only on its index, so Pail and its peer get the same records.
import { createHash } from "node:crypto";

const PODS = 600;
const SERVICES = 100;
const TEAMS = 50;
const NODES = 50;

/** Records arrive at a fixed rate, so more records mean a longer history. Ten million span a week. */
export const MILLISECONDS_PER_RECORD = 60;

const sha256 = (text) => createHash("sha256").update(text).digest();

const RESOURCES = Array.from({ length: PODS }, (_, pod) => {
  const service = pod % SERVICES;
  const node = sha256(`node of ${pod}`).readUInt16BE() % NODES;
  const suffix = sha256(`pod ${pod}`).toString("hex");
  return {
    "dt.security_context": `team-${service % TEAMS}`,
    "k8s.cluster.name": `production-${node % 3}`,
    "k8s.namespace.name": `namespace-${service % TEAMS}`,
    "k8s.pod.name": `service-${service}-${suffix.slice(0, 9)}-${suffix.slice(9, 14)}`,
    "k8s.container.name": `service-${service}`,
    "k8s.node.name": `pool-${node % 4}-node-${node}`,
    "service.name": `service-${service}`,
    "service.version": `1.${service % 17}.${service % 5}`,
    "host.name": `host-${node}`,
    "cloud.region": ["eu-west-1", "us-east-1", "ap-south-1"][node % 3],
  };
});

const ROUTES = ["orders", "cart", "users", "search", "payments", "inventory", "sessions", "reviews"];

function request(method, status, { id, route, duration, trace }) {
  return {
    loglevel: status >= 500 ? "ERROR" : status >= 400 ? "WARN" : "INFO",
    content: `${method} /api/v1/${route}/${id} ${status} ${duration}ms`,
    "http.method": method,
    "http.status_code": status,
    duration_ms: duration,
    trace_id: trace,
  };
}

const line = (loglevel, content, more) => ({ loglevel, content, ...more });

/** Each kind of message, after its share of the records in percent. */
const MESSAGES = [
  [25, (values) => request("GET", 200, values)],
  [8, (values) => request("POST", 201, values)],
  [3, (values) => request("GET", 404, values)],
  [1, (values) => request("POST", 503, values)],
  [18, () => line("DEBUG", "Health check passed: all 4 dependencies are reachable")],
  [12, ({ route, id }) => line("DEBUG", `Cache hit for key ${route}:${id}`)],
  [
    10,
    ({ route, duration }) => line("INFO", `Executed SELECT * FROM ${route} WHERE id = $1`, { duration_ms: duration }),
  ],
  [9, ({ route, id }) => line("INFO", `Consumed a message from ${route}-events, partition ${id % 12}, offset ${id}`)],
  [6, ({ id }) => line("INFO", `User ${id} signed in with a password`, { "user.id": `user-${id}` })],
  [4, ({ duration }) => line("INFO", `Pause Young (Normal) (G1 Evacuation Pause) ${duration}ms`)],
  [3, ({ route, id }) => line("WARN", `Retrying the call to ${route}, attempt ${1 + (id % 3)} of 3`)],
  [
    1,
    ({ route, trace }) =>
      line(
        "ERROR",
        `java.net.ConnectException: Connection refused\n\tat shop.${route}.Client.call(Client.java:88)\n\tat shop.${route}.Handler.handle(Handler.java:41)`,
        { trace_id: trace },
      ),
  ],
].flatMap(([percent, message]) => Array(percent).fill(message));

/** Returns the record that is `index` places before the newest one, whose time is `end`. */
export function clusterLogAt(index, end) {
  const random = sha256(`record ${index}`);
  const values = {
    id: random.readUInt32BE(4) % 100_000,
    route: ROUTES[random[8] % ROUTES.length],
    // Most durations are short, and a few take seconds.
    duration: Math.round(10 * Math.exp(8 * (random.readUInt16BE(10) / 65_536) ** 2)) / 10,
    trace: random.toString("hex", 16),
  };
  return {
    timestamp: new Date(end - index * MILLISECONDS_PER_RECORD).toISOString(),
    ...RESOURCES[random.readUInt16BE(0) % PODS],
    ...MESSAGES[random.readUInt16BE(2) % MESSAGES.length](values),
  };
}

/** Yields `count` records in batches, oldest first. */
export function* clusterLogBatches(count, end, batchSize = 10_000) {
  for (let left = count; left > 0; left -= batchSize)
    yield Array.from({ length: Math.min(batchSize, left) }, (_, offset) => clusterLogAt(left - 1 - offset, end));
}
