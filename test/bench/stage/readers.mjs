// Each kind of reader: as a Pail policy, and as the SQL that an expert would write for it, given the buckets' ids.
import { bucketName, RARE_TEAM, TEAMS } from "./data.mjs";

const EVERY_BUCKET = 'ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "logs_";\n';
const ORDER = 'ORDER BY "timestamp" DESC, id DESC';
const COLUMNS = '"timestamp", id, bucket_id, fields';

const allow = (condition) => `ALLOW storage:logs:read WHERE ${condition};\n`;
const quoted = (values) => values.map((value) => `'${value}'`).join(", ");
const inList = (test) => `has_lists AND fields -> 'dt.security_context' @? 'strict $[*] ? (@ ${test})'`;
const inRange = (prefix) => `security_context >= '${prefix}-' AND security_context < '${prefix}.'`;

/** Naming the partitions is quicker than a condition on `bucket_id`. */
export const partitions = (ids) => `(${ids.map((id) => `TABLE records_${id}`).join(" UNION ALL ")}) AS records`;

/** One more than a page, to tell whether another follows. */
const newest = (source, where) => `(SELECT ${COLUMNS} FROM ${source} WHERE ${where} ${ORDER} LIMIT 101)`;
const merged = (arms) => `${arms.join(" UNION ALL ")} ${ORDER} LIMIT 101`;
/** Merges first and filters after, so that it never reads far into a bucket that has no match. */
const walked = (source, where, among = "TRUE") =>
  newest(`(SELECT * FROM ${source} WHERE ${among} ${ORDER} LIMIT 20000) AS recent`, where);

/** `rewrites` are more ways to ask for the first page. The quickest that gives the right one is the yardstick. */
function reader(name, statements, condition, rewrites = () => []) {
  return {
    name,
    policy: EVERY_BUCKET + statements,
    buckets: (ids) => ids,
    condition,
    where(ids) {
      return `bucket_id IN (${this.buckets(ids)}) AND (${condition(ids)})`;
    },
    pages(ids) {
      const [source, where] = [partitions(this.buckets(ids)), condition(ids)];
      return [newest("records", this.where(ids)), newest(source, where), walked(source, where), ...rewrites(source)];
    },
  };
}

const context = (name, team) =>
  reader(name, allow(`storage:dt.security_context = "${team}"`), () => `security_context = '${team}'`);

const hundred = {
  contexts: TEAMS.filter((_, index) => index % 10 === 3),
  namespaces: Array.from({ length: 40 }, (_, index) => `ns-${index * 5}`),
  hosts: Array.from({ length: 34 }, (_, index) => `host-${index * 7}`),
  pairs: Array.from({ length: 20 }, (_, bucket) => [bucket, TEAMS[(bucket * 7) % TEAMS.length]]),
};

export const READERS = [
  reader("everything", "ALLOW storage:logs:read;", () => "TRUE"),
  {
    ...reader("2 buckets", "", () => "TRUE"),
    policy: `ALLOW storage:buckets:read WHERE storage:bucket-name IN ("${bucketName(3)}", "${bucketName(14)}");\nALLOW storage:logs:read;`,
    buckets: (ids) => [ids[3], ids[14]],
  },
  context("1 in 50", "pay-api"),
  context("1 in 50,000", RARE_TEAM),
  reader(
    "MATCH prefix, 1 in 10",
    allow('storage:dt.security_context MATCH ("pay-*")'),
    () => `${inRange("pay")} OR ${inList('starts with "pay-"')}`,
  ),
  reader(
    "MATCH, 1 in 50",
    allow('storage:dt.security_context MATCH ("pay-api")'),
    () => `security_context = 'pay-api' OR ${inList('== "pay-api"')}`,
    (source) =>
      [walked(source, inList('== "pay-api"'), "has_lists"), newest(source, inList('== "pay-api"'))].map((lists) =>
        merged([newest(source, "security_context = 'pay-api'"), lists]),
      ),
  ),
  reader(
    "MATCH prefix, 1 in 40,000",
    allow('storage:dt.security_context MATCH ("vault-*")'),
    () => `${inRange("vault")} OR list_terms(fields) @@ '=vault-:*' AND ${inList('starts with "vault-"')}`,
  ),
  reader(
    "100 statements",
    [
      ...hundred.contexts.map((team) => allow(`storage:dt.security_context = "${team}"`)),
      ...hundred.namespaces.map((name) => allow(`storage:k8s.namespace.name = "${name}"`)),
      ...hundred.hosts.map((name) => allow(`storage:host.name = "${name}"`)),
      ...hundred.pairs.map(([bucket, team]) =>
        allow(`storage:bucket-name = "${bucketName(bucket)}" AND storage:dt.security_context = "${team}"`),
      ),
    ].join(""),
    (ids) =>
      [
        `security_context IN (${quoted(hundred.contexts)})`,
        `namespace IN (${quoted(hundred.namespaces)})`,
        `fields ->> 'host.name' IN (${quoted(hundred.hosts)})`,
        ...hundred.pairs.map(([bucket, team]) => `bucket_id = ${ids[bucket]} AND security_context = '${team}'`),
      ].join(" OR "),
  ),
];
