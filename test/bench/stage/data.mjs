// The benchmark's records. Record number `index` is the same in every run, but for its time.

export const DEPARTMENTS = ["ads", "auth", "cart", "data", "edge", "mail", "maps", "pay", "ship", "shop"];
const ROLES = ["api", "batch", "db", "queue", "web"];
/** Fifty, such as `pay-api`. */
export const TEAMS = DEPARTMENTS.flatMap((department) => ROLES.map((role) => `${department}-${role}`));
export const RARE_TEAM = "vault-keys";
export const RARE_WORD = "Quarantined";
export const BUCKETS = 20;

const LEVELS = ["INFO", "INFO", "INFO", "INFO", "INFO", "INFO", "DEBUG", "DEBUG", "WARN", "ERROR"];
const PATHS = ["orders", "carts", "users", "items", "invoices", "sessions", "search"];

export function bucketName(number) {
  return `logs_${String(number).padStart(2, "0")}`;
}

/** A hash of the two numbers, so that no field depends on another. */
export function draw(index, salt) {
  let mixed = Math.imul(index ^ Math.imul(salt, 0x9e3779b9), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0x27d4eb2f);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/**
 * Half of the buckets are shared by all teams, and half belong to one department each, so most readers have no record
 * in some buckets. One record in 20 has an array of two contexts, and one in 50,000 belongs to the rare team.
 */
export function recordAt(index, timestamp, buckets = BUCKETS) {
  const pick = (list, salt) => list[draw(index, salt) % list.length];
  const team = draw(index, 1) % TEAMS.length;
  const half = buckets / 2;
  const place = draw(index, 2) % half;
  const own = half + place - (place % DEPARTMENTS.length) + Math.floor(team / ROLES.length);
  const rare = index % 50_000 === 777;
  const context = rare ? RARE_TEAM : TEAMS[team];
  const listed = index % 200_000 === 999 || (!rare && draw(index, 3) % 20 === 0);
  const outcome = index % 20_000 === 555 ? RARE_WORD : "answered";
  return {
    bucket: draw(index, 4) % 2 === 0 ? place : own,
    record: {
      timestamp: new Date(timestamp).toISOString(),
      content: `GET /api/v2/${pick(PATHS, 5)}/${draw(index, 6) % 1e6} ${outcome} for session ${draw(index, 7).toString(16)} in ${draw(index, 8) % 900} ms`,
      loglevel: pick(LEVELS, 9),
      "dt.security_context": listed ? [context, index % 200_000 === 999 ? RARE_TEAM : pick(TEAMS, 10)] : context,
      "k8s.namespace.name": `ns-${draw(index, 11) % 200}`,
      "host.name": `host-${draw(index, 12) % 500}`,
      "log.source": `/var/log/${TEAMS[team]}.log`,
      duration: (draw(index, 13) % 90_000) / 100,
    },
  };
}

/** `count` records of the last minute, from number `first` on. */
export function freshRecords(first, count) {
  const start = Date.now() - 60_000;
  return Array.from({ length: count }, (_, index) => recordAt(first + index, start + index).record);
}
