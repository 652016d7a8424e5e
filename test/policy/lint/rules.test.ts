import { describe, expect, test } from "vitest";
import { PREDEFINED_POLICIES } from "../../../server/policy/catalog/predefined-policies.js";
import { applyEdits } from "../../../server/policy/lint/fix.js";
import { lintBoundary, lintPolicy } from "../../../server/policy/lint/lint.js";
import { RULES } from "../../../server/policy/lint/rules.js";
import { underlined, unmarked } from "../syntax/texts.js";

const now = Date.parse("2026-05-03T12:00:00Z");
const LOGS = "ALLOW storage:logs:read";
const BUCKETS = "ALLOW storage:buckets:read";
const HOST = `${LOGS} WHERE storage:host.name`;
const NAME = `${BUCKETS} WHERE storage:bucket-name`;
const TABLE = `${BUCKETS} WHERE storage:table-name`;
const DENY_NAME = "DENY storage:buckets:read WHERE storage:bucket-name";

/**
 * The test cases of each rule, by its code. A case is a policy or a boundary in which ⟦ and ⟧ enclose every span that
 * the rule must report, so a text without them must get no finding from that rule. To test a fix too, write a pair: the
 * marked text, and the text after the first finding's fix. A text that starts with ALLOW or DENY is linted as a policy,
 * and any other as a boundary.
 */
const CASES: Record<string, (string | [string, string])[]> = {
  "unknown-permission": [
    ["ALLOW ⟦storage:log:read⟧;", `${LOGS};`],
    ["DENY ⟦Storage:logs:read⟧;", "DENY storage:logs:read;"],
    ["DENY ⟦stor\u0430ge:logs:read⟧;", "DENY storage:logs:read;"],
    "ALLOW ⟦pail:all:read⟧, ⟦logs:read⟧, ⟦a:b:c:d⟧, new:thing:read, storage:*;",
  ],
  "unlisted-permission": [
    ["ALLOW ⟦slo:slo:read⟧;", "ALLOW slo:slos:read;"],
    "ALLOW storage:nothing:read, slo:slos:read;",
  ],
  "wildcard-permission": [["ALLOW ⟦slo:slos:*⟧;", "ALLOW slo:slos:read, slo:slos:write;"], "ALLOW ⟦*⟧;"],
  "unsupported-condition": [
    [`${LOGS} WHERE ⟦storage:k8s.namespace⟧ = "a";`, `${LOGS} WHERE storage:k8s.namespace.name = "a";`],
    [`${LOGS} WHERE ⟦host.name⟧ = "a";`, `${HOST} = "a";`],
    'ALLOW slo:slos:read, storage:logs:read, storage:entities:read WHERE ⟦storage:host.name⟧ = "a";',
    'DENY storage:buckets:read WHERE ⟦global:month⟧ = "May";',
    'ALLOW slo:slos:read WHERE storage:host.name = "a";',
    '⟦storage:namespace⟧ = "a"; ⟦global:month⟧ = "a"; ⟦dt.security_context⟧ = "a"; new:thing = "a";',
  ],
  "unlisted-condition": [
    'ALLOW slo:slos:read WHERE ⟦slo:name⟧ = "a" AND global:week-day = "Monday";',
    '⟦new:thing⟧ = "a"',
  ],
  "unsupported-operator": [
    `${HOST} ⟦NOT IN⟧ ("a") AND global:date-time ⟦=⟧ "2030-01-01T00:00Z";`,
    'ALLOW storage:entities:read WHERE storage:dt.security_context ⟦MATCH⟧ ("a");',
    'storage:host.name ⟦!=⟧ "a"; storage:bucket-name != "abc"; storage:dt.security_context MATCH ("a")',
  ],
  "unlisted-operator": ['ALLOW settings:objects:read WHERE settings:schemaId ⟦MATCH⟧ ("a");'],
  "invalid-value": [
    [`${LOGS} WHERE global:week-day = ⟦"monday"⟧;`, `${LOGS} WHERE global:week-day = "Monday";`],
    [`${LOGS} WHERE global:time-of-day > ⟦"09:00"⟧;`, `${LOGS} WHERE global:time-of-day > "09:00Z";`],
    `${LOGS} WHERE global:date = ⟦"2027-02-30Z"⟧ AND global:date < "\${bindParam:end}" AND global:date > ⟦"\${global:userId}"⟧;`,
    'storage:query-consumption = ⟦"FREE"⟧',
  ],
  "too-many-statements": [`${`${LOGS};\n`.repeat(100)}⟦${LOGS};⟧`, `${`${LOGS}; storage:spans:read;\n`.repeat(100)}`],
  "too-many-conditions": [`${'a:b = "1"\n'.repeat(10)}⟦a:b = "2"⟧`, `${HOST} = "a"${' AND a:b = "1"'.repeat(11)};`],
  "expired-condition": [
    `${LOGS} WHERE ⟦global:date < "2026-05-03Z"⟧ AND global:date = "2026-05-03Z" AND ⟦global:date = "2026-05-02Z"⟧;`,
    '⟦global:date-time < "2026-05-03T12:30:00+01:00"⟧; global:date-time < "2026-05-03T12:30:00Z"; global:date > "2020-01-01Z"',
    'DENY storage:logs:read WHERE global:date < "2020-01-01Z";',
  ],
  "missing-bucket-permission": [
    ["ALLOW ⟦storage:logs:read⟧, storage:entities:read;", `${TABLE} = "logs";\n${LOGS}, storage:entities:read;`],
    `${NAME} STARTSWITH "default_"; ${LOGS}, ⟦storage:system:read⟧;`,
    `${NAME} IN ("default_spans", "dt.system.events"); ALLOW ⟦storage:logs:read⟧, storage:spans:read, storage:system:read;`,
    `${NAME} = "custom"; ${LOGS};`,
    `${TABLE} = "\${bindParam:table}"; ${LOGS};`,
  ],
  "missing-table-permission": [
    `ALLOW ⟦storage:buckets:read⟧ WHERE storage:table-name IN ("logs", "spans"); ${LOGS};`,
    "ALLOW ⟦storage:buckets:read⟧, storage:entities:read;",
    `${BUCKETS}; ${NAME} = "custom"; ${LOGS};`,
    `${TABLE} = "application.snapshots"; ALLOW storage:application.snapshots:read;`,
  ],
  "conditional-deny": [
    'DENY ⟦storage:logs:read⟧, storage:buckets:read WHERE storage:bucket-name = "abc"; DENY storage:spans:read;',
  ],
  "moot-condition": [
    `ALLOW ⟦storage:logs:read⟧, storage:spans:read WHERE storage:host.name = "a"; ${LOGS} WHERE null;`,
  ],
  "cancelled-allow": [
    'ALLOW ⟦storage:logs:read⟧, storage:spans:read; DENY storage:logs:read WHERE storage:host.name = "a";',
    `ALLOW ⟦storage:buckets:read⟧ WHERE storage:bucket-name IN ("abc", "abd"); ${DENY_NAME} MATCH ("ab*");`,
    `${NAME} IN ("abc", "xyz"); ${BUCKETS}; ${DENY_NAME} STARTSWITH "ab";`,
  ],
  duplicate: [
    [`${HOST} IN ("a", "b");\n⟦${HOST} IN ('b', "a");⟧\n// end`, `${HOST} IN ("a", "b");\n// end`],
    [`${LOGS}; ALLOW ⟦storage:logs:read⟧, storage:spans:read;`, `${LOGS}; ALLOW storage:spans:read;`],
    [`${HOST} = "a" AND ⟦storage:host.name = "a"⟧;`, `${HOST} = "a";`],
    `${HOST} IN ("\${bindParam:a}", "\\\${bindParam:a}"); DENY storage:logs:read;`,
    'a:b = "1"; a:b = "2"; ⟦a:b = "1"⟧',
  ],
  contradiction: [
    `${NAME} STARTSWITH "prod" AND ⟦storage:bucket-name MATCH ("dev*")⟧;`,
    `${NAME} MATCH ("a*", "*_logs") AND ⟦storage:bucket-name MATCH ("b*_spans", "bcd")⟧;`,
    `${NAME} MATCH ("dev_*") AND ⟦storage:bucket-name NOT STARTSWITH "dev"⟧;`,
    `${TABLE} MATCH ("log*") AND ⟦storage:table-name MATCH ("span*")⟧;`,
    `${HOST} STARTSWITH "a" AND ⟦storage:host.name MATCH ("b*")⟧;`,
    `${NAME} MATCH ("a*x*") AND storage:bucket-name MATCH ("*y*z") AND storage:bucket-name STARTSWITH "ab";`,
    `${NAME} MATCH ("dev*") AND storage:bucket-name NOT STARTSWITH "dev_";`,
    `${HOST} MATCH ("a*") AND storage:host.name MATCH ("b*");`,
    `${HOST} STARTSWITH "web" AND ⟦storage:host.name STARTSWITH "db"⟧;`,
    `${HOST} MATCH ("a*") AND storage:host.name MATCH ("b*") AND ⟦storage:host.name = "a"⟧;`,
    `${LOGS} WHERE global:date > "2030-01-01Z" AND ⟦global:date-time < "2030-01-02T00:00:00Z"⟧;`,
    `${LOGS} WHERE global:time-of-day > "22:00Z" AND ⟦global:time-of-day < "06:00Z"⟧;`,
    `${TABLE} = "logs" AND ⟦storage:bucket-name = "default_spans"⟧;`,
    `${LOGS} WHERE global:userGroup = "a" AND global:userGroup = "b" AND global:time-of-day > "09:00Z" AND global:time-of-day < "17:00Z";`,
    `${NAME} STARTSWITH "ab" AND storage:bucket-name NOT STARTSWITH "abc";`,
    'storage:host.name = "a"; storage:host.name = "b"',
  ],
  "unknown-table": [
    [
      `${TABLE} IN (⟦"Logs"⟧, "user.replays", "\${bindParam:t}");`,
      `${TABLE} IN ("logs", "user.replays", "\${bindParam:t}");`,
    ],
    [`${TABLE} = ⟦"system"⟧;`, `${TABLE} = "dt.system.events";`],
    `${TABLE} MATCH ("user.*", ⟦"x*"⟧) AND storage:table-name != ⟦"entities"⟧;`,
  ],
  "impossible-value": [
    [`${NAME} STARTSWITH ⟦"Team_"⟧;`, `${NAME} STARTSWITH "team_";`],
    `${NAME} IN (⟦"ab"⟧, ⟦"a.b.c"⟧, "dt.system.events", "\${bindParam:Team}_logs") AND storage:bucket-name MATCH ("*_logs");`,
    `${LOGS} WHERE storage:bucket-name IN ("default_logs", ⟦"default_spans"⟧);`,
    'storage:entity.type = ⟦"Host"⟧; storage:entity.type = "PROCESS_GROUP_INSTANCE"; storage:entity.type STARTSWITH "dt."; storage:entity.type = "dt.entity.host"',
  ],
  "literal-star": [[`${HOST} STARTSWITH ⟦"a*"⟧;`, `${HOST} MATCH ("a*");`], `${HOST} MATCH ("a*");`],
  "look-alike-character": [
    [`${HOST} = "pr⟦\u043e⟧d";`, `${HOST} = "prod";`],
    [`${HOST} = "a⟦\u200b⟧";`, `${HOST} = "a";`],
    `${HOST} IN ("a⟦\u2013⟧b", "a⟦\u00a0⟧b", ⟦" a"⟧, ⟦"a "⟧, "Müller", "team-команда", "A \u2013 B", "東京\u3000本社", "👩\u200d💻");`,
  ],
  "array-miss": [
    [
      `${LOGS} WHERE storage:dt.security_context ⟦STARTSWITH⟧ "a";`,
      `${LOGS} WHERE storage:dt.security_context MATCH ("a*");`,
    ],
    ['storage:dt.security_context⟦=⟧"a"', 'storage:dt.security_context MATCH("a")'],
    'ALLOW storage:entities:read WHERE storage:dt.security_context = "a";',
  ],
  "all-buckets": [
    'ALLOW ⟦storage:buckets:read⟧; ALLOW ⟦storage:buckets:read⟧ WHERE storage:bucket-name MATCH ("*");',
    `${TABLE} = "logs"; DENY storage:buckets:read;`,
  ],
  "old-system-prefix": [
    [`${NAME} = ⟦'dt.system.events'⟧;`, `${NAME} = "dt_system_events";`],
    `${TABLE} = "dt.system.events";`,
  ],
  "alternative-negations": [
    'storage:bucket-name != "hr";\n⟦storage:bucket-name NOT IN ("audit")⟧;',
    'storage:bucket-name NOT STARTSWITH "hr";\nstorage:table-name = "logs";\n⟦storage:bucket-name != "${bindParam:b}"⟧;',
    'storage:bucket-name NOT IN ("hr", "audit"); storage:table-name != "logs";',
    'storage:bucket-name != "hr"; storage:bucket-name != "hr";',
    'ALLOW storage:buckets:read WHERE storage:bucket-name != "hr" AND storage:bucket-name != "audit";',
  ],
  "empty-boundary": ["⟦// nothing⟧", 'a:b = "1"'],
};

describe.each(Object.entries(CASES))("%s", (code, cases) => {
  test.each(cases.map((given) => [given].flat()))("%j", (marked, fixed?) => {
    const text = unmarked(marked!);
    const lint = /^(ALLOW|DENY)/.test(text) ? lintPolicy : lintBoundary;
    const findings = lint(text, { now }).findings.filter((finding) => finding.code === code);
    expect(underlined(text, findings)).toBe(marked);
    if (fixed) expect(applyEdits(text, findings[0]!.fix!.edits)).toBe(fixed);
  });
});

test("only the rules that need a workspace are tested elsewhere", () => {
  const left = RULES.map((rule) => rule.code).filter((code) => !(code in CASES));
  expect(left).toEqual(["moot-in-group", "unknown-bucket", "unknown-fieldset"]);
});

test.each(PREDEFINED_POLICIES)("$name has nothing but hints", ({ statements }) => {
  expect(lintPolicy(statements).findings.filter((finding) => finding.severity !== "hint")).toEqual([]);
});

test.each([
  ['LIKE "a%"', 'MATCH ("a*")'],
  ['like ("%a", "b%")', 'MATCH ("*a", "b*")'],
  ['MATCHES "5%*"', 'MATCH ("5%*")'],
  ['IN ("a") OR "b"', 'IN ("a", "b")'],
  ['= ("a", "b")', 'IN ("a", "b")'],
  [String.raw`= "C:\logs\\a\pp"`, String.raw`= "C:\\logs\\a\\pp"`],
  ['= "a" OR "b"', undefined],
  ['!= ("a", "b")', undefined],
  ['>= "a"', undefined],
])("a fix for %s leaves no error", (written, fixed) => {
  const text = `${HOST} ${written};`;
  const findings = lintPolicy(text).findings.filter(({ severity }) => /error|warning/.test(severity));
  const results = findings.flatMap(({ fix }) => (fix ? [applyEdits(text, fix.edits)] : []));
  expect(findings).not.toEqual([]);
  expect(results).toEqual(fixed ? [`${HOST} ${fixed};`] : []);
  for (const result of results)
    expect(lintPolicy(result).findings.map(({ code }) => code)).toEqual(["missing-bucket-permission"]);
});

test("NOT IN is advised only where the attribute takes it", () => {
  const advice = (linted) => linted.findings.find(({ code }) => code === "expected-string").message;
  expect(advice(lintPolicy(`${NAME} != ("abc", "def");`))).toContain("Use NOT IN");
  expect(advice(lintPolicy(`${HOST} != ("a", "b");`))).not.toContain("NOT IN");
  expect(advice(lintBoundary('storage:host.name != ("a", "b");'))).toContain("takes only =, IN");
});

test("a backslash that escapes something is not needless", () => {
  expect(lintBoundary(String.raw`storage:host.name = "\"\'\\\$";`).findings).toEqual([]);
});

test.each(['global:date < "2026-02-30Z"', 'global:date-time < "2026-13-01T00:00:00Z"'])("%s names no day", (text) => {
  expect(lintBoundary(text).findings).toMatchObject([{ message: expect.stringContaining("no such day") }]);
});
