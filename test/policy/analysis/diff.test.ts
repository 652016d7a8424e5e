import { describe, expect, test } from "vitest";
import { diffEnvironments } from "../../../server/policy/analysis/diff/diff.js";
import { diff } from "../../../server/policy/library.js";
import { expand, loadTestWorkspace, NOW } from "./worlds.js";

const MIRROR = {
  equal: "equal",
  wider: "narrower",
  narrower: "wider",
  incomparable: "incomparable",
  unknown: "unknown",
};

function expectVerdict(before, after, verdict, alone = false) {
  expect(diff(expand(before), expand(after), { alone }).verdict).toBe(verdict);
  expect(diff(expand(after), expand(before), { alone }).verdict).toBe(MIRROR[verdict]);
}

const on = (permission) => (condition) =>
  [condition]
    .flat()
    .map((one) => `ALLOW ${permission}${one && ` WHERE ${one}`};`)
    .join("\n");

describe("conditions", () => {
  test.each([
    ['@ctx IN ("a", "b")', ['@ctx = "b"', '@ctx = "a"'], "equal"],
    ['@ctx = "a"', '@ctx MATCH ("a")', "wider"],
    ['@ctx STARTSWITH "a"', '@ctx MATCH ("a*")', "wider"],
    ['@ctx MATCH ("*")', "", "wider"],
    ['@ctx MATCH ("a*b*c")', '@ctx MATCH ("a*c")', "wider"],
    ['@ctx MATCH ("ab*ba")', '@ctx MATCH ("ab*") AND @ctx MATCH ("*ba") AND @ctx STARTSWITH ""', "incomparable"],
    ['@ctx MATCH ("*a*", "*b*", "*ab*")', '@ctx MATCH ("*b*", "*a*")', "equal"],
    [[], '@ctx = "a" AND @ctx = "b"', "equal"],
    [[], '@ctx MATCH ("a") AND @ctx MATCH ("b")', "wider"],
    ['@ctx = "a" AND @ns = "b"', '@ns = "b"', "wider"],
    ['@ctx = "*"', '@ctx = "a"', "incomparable"],
    ['@bucket STARTSWITH "a"', '@bucket MATCH ("a*")', "equal"],
    ['@bucket = "default_events"', [], "equal"],
    ['@bucket IN ("Upper", "ab", "1st")', [], "equal"],
    ["", ['@bucket = "shop"', '@bucket != "shop"'], "equal"],
    ['@bucket STARTSWITH "default_"', '@bucket = "default_logs"', "equal"],
    ['@bucket = "default_logs"', '@bucket IN ("default_logs", "default_davis_logs")', "wider"],
    ['global:date < "2030-01-01Z"', 'global:date < "2030-01-01-01:00"', "wider"],
    ['global:date < "2030-01-01+01:00"', 'global:date-time < "2029-12-31T23:00:00Z"', "equal"],
    ['global:date > "2030-01-01Z"', 'global:date-time > "2030-01-02T00:00:00Z"', "narrower"],
    ['global:date = "2030-01-01Z"', 'global:week-day = "Tuesday"', "wider"],
    ['global:date = "2030-01-01+01:00"', 'global:week-day = "Tuesday"', "incomparable"],
    ['global:time-of-day > "09:00Z"', 'global:time-of-day > "10:00+01:00"', "narrower"],
    ['global:userGroup = "a" AND global:userGroup = "b"', 'global:userGroup = "a"', "wider"],
    ['global:environmentId = "a" AND global:environmentId = "b"', [], "equal"],
    ['global:environmentId = "pail"', "", "wider"],
  ])("%j to %j is %s", (before, after, verdict) => {
    expectVerdict(on("@logs")(before), on("@logs")(after), verdict);
  });

  test.each([
    ['@ctx = "${bindParam:a}"', ['@ctx = "${bindParam:a}"', '@ctx = "${bindParam:a}" AND @ns = "x"'], "equal"],
    ['@ctx = "${bindParam:a}"', '@ctx = "${bindParam:b}"', "incomparable"],
    ['@ctx = "${bindParam:a}"', '@ctx STARTSWITH "${bindParam:a}"', "wider"],
    ['@ctx = "${bindParam:a}"', '@ctx IN ("${bindParam:a}")', "incomparable"],
    ['@ctx IN ("${bindParam:a}")', '@ctx MATCH ("${bindParam:a}")', "wider"],
    ['@ctx = "team-${bindParam:a}"', '@ctx STARTSWITH "team-"', "wider"],
    ['@bucket = "${bindParam:a}"', '@bucket != "secret"', "incomparable"],
    ['@ctx = "${global:userId}"', '@ctx = "some-user"', "incomparable"],
    ['@ctx IN ("${global:userGroup}")', '@ctx IN ("${global:userGroup}", "${global:levelId}")', "wider"],
    ['global:date < "${bindParam:until}"', "", "wider"],
    ['global:date < "${bindParam:until}" AND @ns = "a"', 'global:date < "${bindParam:until}"', "wider"],
    ['@ctx = "${bindParam:a}x"', '@ctx MATCH ("*x")', "unknown"],
  ])("unfilled, %j to %j is %s", (before, after, verdict) => {
    expectVerdict(on("@logs")(before), on("@logs")(after), verdict);
  });
});

describe("permissions", () => {
  test.each([
    ["ALLOW @logs; DENY @logs;", 'ALLOW @logs; DENY @logs WHERE @ctx = "a";', "equal"],
    ['ALLOW @buckets; DENY @buckets WHERE @bucket = "abc";', "ALLOW @buckets;", "wider"],
    ['ALLOW @buckets WHERE @cost = "INCLUDED";', 'ALLOW @buckets WHERE @cost = "ON_DEMAND";', "wider"],
    ["", 'ALLOW @buckets WHERE @cost = "INCLUDED";', "wider"],
    ["", 'ALLOW @buckets WHERE @cost = "INCLUDED" AND @bucket = "default_logs";', "equal"],
    ["DENY @buckets;", 'DENY @buckets WHERE @cost = "INCLUDED";', "equal"],
    ['ALLOW @buckets WHERE @bucket STARTSWITH "dt.";', 'ALLOW @buckets WHERE @table = "dt.system.events";', "equal"],
    ["", 'ALLOW @buckets WHERE @table = "user.replays";', "wider"],
    ["ALLOW storage:logs:write;", 'ALLOW @write WHERE @table = "logs";', "equal"],
    ["ALLOW storage:events:write;", 'ALLOW @write WHERE @table = "events";', "narrower"],
    ["ALLOW @write; DENY storage:logs:write;", "ALLOW @write, storage:logs:write; DENY storage:logs:write;", "equal"],
    ["ALLOW @write;", 'ALLOW @write WHERE @bucket MATCH ("*");', "narrower"],
    ["", 'ALLOW iam:bindings:write WHERE iam:boundGroup = "id" AND iam:boundGroup = "name";', "wider"],
    ["", 'ALLOW iam:bindings:write WHERE iam:levelType = "account";', "wider"],
    ['ALLOW @fieldsets WHERE @fieldset = "a";', "ALLOW @fieldsets;", "wider"],
    [
      "ALLOW storage:entities:read;",
      'ALLOW storage:entities:read WHERE storage:entity.type STARTSWITH "dt.";',
      "equal",
    ],
    [
      'ALLOW settings:objects:read WHERE settings:schemaId = "builtin:a";',
      'ALLOW settings:objects:read WHERE settings:schemaId NOT STARTSWITH "app:";',
      "wider",
    ],
    ["ALLOW document:documents:read;", "ALLOW comets:tails:read;", "incomparable"],
    ["", 'ALLOW comets:tails:read WHERE comets:length > "5";', "unknown"],
  ])("%j to %j is %s", (before, after, verdict) => expectVerdict(before, after, verdict));
});

describe("what another policy may complete counts, unless the policy is taken alone", () => {
  test.each([
    ["", "ALLOW @logs;", ["ALLOW @buckets;"]],
    ["", 'ALLOW @buckets WHERE @table = "logs";', ["ALLOW @logs;"]],
    ["DENY @logs;", "", ["ALLOW @logs;", "ALLOW @buckets;"]],
    [
      'ALLOW @logs, @buckets; DENY @buckets WHERE @bucket = "secret";',
      'ALLOW @logs; ALLOW @buckets WHERE @bucket != "secret";',
      ["ALLOW @buckets;"],
    ],
  ])("%j to %j", (before, after, needs) => {
    expectVerdict(before, after, "wider");
    expectVerdict(before, after, "equal", true);
    expect(diff(expand(before), expand(after), { alone: false }).gained[0]!.needs).toEqual(needs.map(expand));
  });
});

test.each([
  [
    'ALLOW @logs; ALLOW @buckets WHERE @table = "logs";',
    'ALLOW @logs; ALLOW @buckets WHERE @bucket = "shop";',
    "narrower",
  ],
  [
    'ALLOW @logs, @buckets; DENY @buckets WHERE @bucket = "a-b";',
    'ALLOW @logs; ALLOW @buckets WHERE @bucket != "a-b";',
    "equal",
  ],
  ['ALLOW @logs WHERE @ctx = "a";', "ALLOW @logs;", "wider"],
  ['ALLOW @buckets WHERE @bucket = "shop";', "ALLOW @buckets;", "wider"],
  ["ALLOW @logs, @buckets; DENY storage:events:read;", "ALLOW @logs, @buckets;", "wider"],
])("by default a policy is taken alone, unless it is not self-contained: %j to %j is %s", (before, after, verdict) => {
  expect(diff(expand(before), expand(after)).verdict).toBe(verdict);
});

test("an example names the record, the bucket and the statement", () => {
  const policy = (condition) => expand(`ALLOW @buckets WHERE @bucket = "shop";\nALLOW @logs WHERE ${condition};`);
  expect(diff(policy('@ctx = "a"'), policy('@ctx MATCH ("a")')).gained).toEqual([
    {
      permission: "storage:logs:read",
      table: "logs",
      bucket: "shop",
      record: { "dt.security_context": ["a"] },
      time: expect.any(String),
      statement: { policy: "new", line: 2, effect: "ALLOW", text: expand('ALLOW @logs WHERE @ctx MATCH ("a");') },
    },
  ]);
});

describe("workspaces", () => {
  const files = {
    "buckets.policy": "ALLOW @buckets;",
    "logs.policy": "ALLOW @logs;",
    "recent.policy": 'ALLOW @buckets WHERE @cost = "INCLUDED"; ALLOW @logs;',
    "own.policy": 'ALLOW @buckets; ALLOW @logs WHERE @ctx = "${global:userId}";',
    "shop.policy": 'ALLOW @buckets WHERE @bucket = "shop"; ALLOW @logs;',
    "prod.policy": 'ALLOW @buckets, @logs WHERE global:environmentId = "prod";',
    "guard.policy": "DENY @logs;",
    "a.boundary": '@ctx = "a";',
    "other.boundary": 'settings:schemaId = "a";',
  };
  const group = (name, policy, boundaries = []) => ({ name, bindings: [{ policy, boundaries }] });
  const verdicts = (before, after, budget?) => {
    const result = diffEnvironments(loadTestWorkspace(before, files), loadTestWorkspace(after, files), {
      now: NOW,
      budget,
      alone: false,
    });
    const each = result.subjects.map(({ name, verdict, change }) => [name, change ? `${change}, ${verdict}` : verdict]);
    return { all: result.verdict, ...Object.fromEntries(each) };
  };

  test("a user gains by joining a group, and by leaving one that denies", () => {
    const groups = [group("b", "buckets.policy"), group("l", "logs.policy"), group("g", "guard.policy")];
    const member = (...names) => ({ groups, users: [{ name: "u", groups: names }] });
    expect(verdicts(member("b"), member("b", "l"))).toEqual({
      all: "wider",
      b: "equal",
      l: "equal",
      g: "equal",
      u: "wider",
    });
    expect(verdicts(member("b", "l", "g"), member("b", "l")).u).toBe("wider");
    expect(verdicts(member(), member("l")).u).toBe("equal");
  });

  test("users and groups on one side only", () => {
    const side = (name) => ({ groups: [group(name, "Read logs")], users: [{ name: `${name}-dev`, groups: [name] }] });
    expect(verdicts(side("a"), side("b"))).toEqual({
      all: "incomparable",
      a: "removed, narrower",
      "a-dev": "removed, narrower",
      b: "added, wider",
      "b-dev": "added, wider",
    });
    expect(verdicts({}, { users: [{ name: "u", groups: ["admins"] }] }).u).toBe("added, wider");
    expect(verdicts({ groups: [{ name: "admins" }] }, {})).toEqual({ all: "wider", admins: "wider", admin: "wider" });
  });

  test("a second boundary with no condition that applies lifts the first", () => {
    const bounded = (...boundaries) => ({ groups: [group("g", "Read logs", boundaries)] });
    expect(verdicts(bounded("a.boundary"), bounded("a.boundary", "other.boundary")).g).toBe("wider");
    expect(verdicts(bounded(), bounded("other.boundary")).g).toBe("equal");
  });

  test("included days, but not retention, decide access", () => {
    const side = (bucket) => ({
      buckets: [{ name: "shop", table: "logs", ...bucket }],
      groups: [group("g", "recent.policy")],
    });
    expect(verdicts(side({ includedQueryDays: 7 }), side({ includedQueryDays: 8 })).g).toBe("wider");
    expect(verdicts(side({ includedQueryDays: 7 }), side({})).g).toBe("narrower");
    expect(verdicts(side({ includedQueryDays: 7 }), side({ includedQueryDays: 7, retentionDays: 90 })).g).toBe("equal");
  });

  test("a listed bucket has its table, and an unlisted one may have any", () => {
    const side = (policy, buckets) => ({ buckets, groups: [group("g", policy)] });
    const shop = [{ name: "shop", table: "logs" }];
    expect(verdicts(side("Read logs", shop), side("shop.policy", shop)).g).toBe("narrower");
    expect(verdicts(side("Read logs", []), side("shop.policy", [])).g).toBe("incomparable");
  });

  test("a fieldset that covers less shows its fields", () => {
    const side = (...fieldsets) => ({ fieldsets, groups: [group("g", "Read logs"), { name: "idle" }] });
    const cards = { name: "cards", fields: ["card"] };
    expect(verdicts(side(cards), side())).toMatchObject({ g: "wider", idle: "equal" });
    expect(verdicts(side(cards), side({ ...cards, fields: ["card.number"] })).g).toBe("wider");
    expect(verdicts(side(cards), side({ ...cards, tables: ["spans"] })).g).toBe("wider");
  });

  test("a group is compared for any member, and in any environment unless one is named", () => {
    const side = (policy, environmentId?) => ({ environmentId, groups: [group("g", policy)] });
    expect(verdicts(side("own.policy"), side("own.policy")).g).toBe("equal");
    expect(verdicts({}, side("prod.policy")).g).toBe("added, wider");
    expect(verdicts(side("prod.policy", "test"), side("prod.policy", "prod")).g).toBe("wider");
  });

  test("users of one group are told apart where a statement asks for the name", () => {
    const users = ["a", "b"].map((name) => ({ name, groups: ["g"] }));
    const before = { users, groups: [group("g", "Read logs", ["a.boundary"])] };
    expect(verdicts(before, { users, groups: [group("g", "own.policy")] })).toMatchObject({
      a: "equal",
      b: "incomparable",
    });
  });

  test("past the budget the verdict is unknown", () => {
    expect(verdicts({ groups: [group("g", "Read logs")] }, { groups: [group("g", "own.policy")] }, 5).all).toBe(
      "unknown",
    );
  });
});
