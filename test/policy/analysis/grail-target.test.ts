import { describe, expect, test } from "vitest";
import { predefinedPolicy } from "../../../server/policy/analysis/access-model.js";
import { GRAIL_POLICIES } from "../../../server/policy/catalog/grail-policies.js";
import { lintPolicy } from "../../../server/policy/lint/lint.js";
import { workspaceWith } from "../../support/grail-workspace.js";
import { lintAll } from "../../workspace/lint-all.js";

async function warnings(files: Record<string, string>) {
  const findings = Object.values(await lintAll(files)).flat();
  return findings.filter(({ severity }) => severity === "warning" || severity === "error");
}

describe.each(["pail", "grail"])("entities, with the target %s", (target) => {
  const team = 'ALLOW storage:entities:read WHERE storage:dt.security_context STARTSWITH "blue";';

  test("STARTSWITH matches any value of a security context", () => {
    const outcome = workspaceWith(team, { target }).prove(
      "cannot: [{ table: entities, record: { dt.security_context: [red, blue-web] } }]",
    );
    expect(outcome).toMatchObject({ result: "failed", statements: [{ text: team }] });
  });

  test("a statement's prefix and a boundary's prefix can match different values", () => {
    const bounded = workspaceWith(team, { target, boundary: 'storage:dt.security_context STARTSWITH "prod";' });
    const { verdict, gained } = workspaceWith("", { target }).diffTo(bounded, false);
    expect(verdict).toBe("wider");
    expect(gained[0].record["dt.security_context"]).toEqual(["blue-other", "prod-other"]);
  });

  test("two prefixes are no contradiction", async () => {
    const { files } = workspaceWith(team.replace(";", ' AND storage:dt.security_context STARTSWITH "prod";'), {
      target,
    });
    expect(await warnings(files)).toEqual([]);
  });

  test("STARTSWITH on logs still needs a single string, even in the same statement", () => {
    const both = workspaceWith(`ALLOW storage:buckets:read; ${team.replace(":read", ":read, storage:logs:read")}`, {
      target,
    });
    expect(both.prove("cannot: [{ table: logs, record: { dt.security_context: [blue] } }]").result).toBe("passed");
    expect(both.prove("can: [{ table: entities, record: { dt.security_context: [blue] } }]").result).toBe("passed");
  });

  test("a type in upper snake case means the same as the name of its view", async () => {
    const ofType = (type: string) =>
      workspaceWith(`ALLOW storage:entities:read WHERE storage:entity.type = "${type}";`, { target });
    expect(await warnings(ofType("HOST").files)).toEqual([]);
    expect(ofType("HOST").prove("can: [{ table: entities }]").result).toBe("passed");
    expect(ofType("HOST").prove("cannot: [{ table: entities, record: { entity.type: SERVICE } }]").result).toBe(
      "passed",
    );
    expect(ofType("dt.entity.host").prove("can: [{ table: entities, record: { entity.type: HOST } }]").result).toBe(
      "passed",
    );
    expect(ofType("PROCESS_GROUP_INSTANCE").diffTo(ofType("dt.entity.process_group_instance")).verdict).toBe("equal");
  });
});

describe("Grail's tables", () => {
  test("a boundary on log.source leaves the other tables open, which check and access both show", async () => {
    const { files, cells } = workspaceWith(
      `ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_";
       ALLOW storage:logs:read, storage:smartscape:read, storage:files:read, storage:user.replays:read, storage:application.snapshots:read;`,
      { boundary: 'storage:log.source = "shop";' },
    );
    expect(await warnings(files)).toMatchObject([
      {
        code: "unrestricted-table",
        message: expect.stringContaining(
          "leaves smartscape, files, user.replays and application.snapshots unrestricted",
        ),
      },
    ]);
    const all = { access: "all" };
    expect(cells()).toMatchObject({
      default_logs: { access: "some" },
      smartscape: all,
      files: all,
      default_web_user_replays: all,
      default_mobile_user_replays: all,
      default_application_snapshots: all,
    });
  });

  test("a boundary on a management zone restricts nothing in Grail", async () => {
    const { files, cells } = workspaceWith(
      "ALLOW environment:roles:viewer; ALLOW storage:entities:read, storage:smartscape:read;",
      {
        boundary: 'environment:management-zone = "blue";',
      },
    );
    expect(await warnings(files)).toMatchObject([
      { code: "unrestricted-table", message: expect.stringContaining("leaves entities and smartscape unrestricted") },
    ]);
    expect(cells()).toMatchObject({ entities: { access: "all" }, smartscape: { access: "all" } });
  });

  test("files are told apart by their paths", () => {
    const under = (path: string) =>
      workspaceWith(`ALLOW storage:files:read WHERE storage:file-path STARTSWITH "${path}";`);
    expect(under("/lookups/").cells().files).toMatchObject({
      access: "some",
      condition: 'file-path STARTSWITH "/lookups/"',
    });
    expect(under("/lookups/").prove("cannot: [{ table: files, record: { file-path: /dt/a } }]").result).toBe("passed");
    expect(under("/lookups/").prove("cannot: [{ table: files, record: { file-path: /lookups/a } }]").result).toBe(
      "failed",
    );
    expect(under("/lookups/a").diffTo(under("/lookups/"))).toMatchObject({
      verdict: "wider",
      gained: [{ table: "files" }],
    });
  });

  test("replays need their buckets, and can have custom ones", () => {
    const more = "buckets: [{ name: shop_replays, table: user.replays }]";
    const inBucket = (name: string) =>
      workspaceWith(
        `ALLOW storage:user.replays:read; ALLOW storage:buckets:read WHERE storage:bucket-name = "${name}";`,
        { more },
      );
    expect(inBucket("default_logs").prove("cannot: [{ table: user.replays }]").result).toBe("passed");
    expect(inBucket("default_logs").diffTo(inBucket("shop_replays"))).toMatchObject({
      verdict: "wider",
      gained: [{ bucket: "shop_replays" }],
    });
  });

  test("a workspace for a Pail server has none of them", () => {
    const { cells, prove } = workspaceWith("Read all data", { target: "pail" });
    expect(Object.keys(cells())).toHaveLength(10);
    expect(() => prove("cannot: [{ table: smartscape }]")).toThrow("Only Grail has the table smartscape.");
  });
});

describe("Grail's buckets and fieldsets", () => {
  test("more than 80 custom buckets are an error only on a Pail server", () => {
    const more = `buckets: [${Array.from({ length: 81 }, (_, index) => `{ name: b_${index}, table: logs }`)}]`;
    expect(workspaceWith("Read Logs", { more }).cells().b_80.access).toBe("all");
    expect(() => workspaceWith("Read logs", { more, target: "pail" })).toThrow("At most 80 custom buckets");
  });

  test("denying the default bucket leaves the table's other built-in bucket readable", () => {
    const { prove } = workspaceWith(`ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_";
      DENY storage:buckets:read WHERE storage:bucket-name = "default_securityevents";
      ALLOW storage:security.events:read, storage:logs:read;`);
    expect(prove("cannot: [{ table: security.events }]")).toMatchObject({
      result: "failed",
      counterExample: { bucket: "default_securityevents_builtin" },
    });
  });

  test("the built-in buckets draw no warning", async () => {
    const policy = `ALLOW storage:buckets:read WHERE storage:bucket-name IN ("default_securityevents_builtin", "dt_system_metrics");
      ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_davis";
      ALLOW storage:security.events:read, storage:metrics:read, storage:events:read;`;
    expect(await warnings(workspaceWith(policy).files)).toEqual([]);
    expect(await warnings(workspaceWith(policy, { target: "pail" }).files)).toHaveLength(3);
  });

  test("a built-in fieldset hides the client's address until it is granted", () => {
    const readsAddress = "can: [{ table: spans, field: client.ip, all: true }]";
    const { prove, cells } = workspaceWith("Read spans");
    expect(prove(readsAddress)).toMatchObject({
      result: "failed",
      explanation: expect.stringContaining("builtin-sensitive-spans"),
    });
    expect(cells().default_spans.hiddenFields).toContain("client.ip");
    const granted = workspaceWith(`ALLOW storage:buckets:read, storage:spans:read;
      ALLOW storage:fieldsets:read WHERE storage:fieldset-name = "builtin-sensitive-spans";`);
    expect(granted.prove(readsAddress).result).toBe("passed");
  });
});

describe("Dynatrace's policies", () => {
  test("Read default monitoring data includes Smartscape in Grail, and not on a Pail server", () => {
    const withoutSmartscape = `ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_";
      ALLOW storage:logs:read, storage:events:read, storage:bizevents:read, storage:metrics:read, storage:spans:read, storage:entities:read;`;
    const verdicts = (target: string) => {
      const predefined = workspaceWith("Read default monitoring data", { target });
      return [
        predefined.prove('cannot: [{ permission: "storage:smartscape:read" }]').result,
        workspaceWith(withoutSmartscape, { target }).diffTo(predefined).verdict,
      ];
    };
    expect(verdicts("grail")).toEqual(["failed", "wider"]);
    expect(verdicts("pail")).toEqual(["passed", "equal"]);
  });

  test.each([
    ["Standard User", undefined],
    ["Standard user", undefined],
    ["Read Logs", undefined],
    ["All Grail data read access", undefined],
    ["Read System Events", undefined],
    ["Read User Sessions", true],
    ["Environment role - Access environment", true],
    ["Admin User", true],
  ])("%s can be bound (unknown: %s)", (name, unknown) => {
    expect(workspaceWith(name).workspace.groups[0].bindings[0].policy.unknown).toBe(unknown);
  });

  test("each target refuses the other's policies", () => {
    expect(() => workspaceWith("Manage environment")).toThrow("has no policy");
    expect(() => workspaceWith("Standard User", { target: "pail" })).toThrow("has no policy");
  });

  test.each(GRAIL_POLICIES.map(({ name }) => name))("%s uses only what the catalogue lists", (name) => {
    const { syntax, widestSyntax = syntax } = predefinedPolicy(name, "grail");
    const { findings } = lintPolicy(widestSyntax.text, { target: "grail" });
    expect(findings.filter(({ code, severity }) => severity === "error" || code.startsWith("unlisted-"))).toEqual([]);
  });

  test("Grail has no built-in administrator", () => {
    expect(() => workspaceWith("", { more: "users: [{ name: ada, groups: [admins] }]" })).toThrow("has no group");
  });
});

describe("findings", () => {
  test("the names that Dynatrace has added to its reference are known", async () => {
    const files = {
      "pail.yaml": "target: grail",
      "a.policy": `ALLOW iam:users:read, iam:groups:read;
        ALLOW environment-api:entities:read, environment-api:credentials:read;
        ALLOW ai:operator:execute, api-tokens:tokens:read;
        ALLOW bindplane:project:admin, instant-messaging-service:commands:send, support-and-services:support:read;
        ALLOW session-replay:sessions:replay-without-masking, platform-management:effective-permissions:resolve;
        ALLOW storage:smartscape:read WHERE storage:type = "HOST";`,
      "b.boundary":
        'environment:management-zone MATCH ("blue"); storage:frontend.name MATCH ("blue*"); storage:type = "HOST";',
    };
    expect(await warnings(files)).toEqual([]);
  });

  test("in Terraform, an unlisted name is one that Dynatrace will reject", async () => {
    const statements =
      'ALLOW settings:objects:delete; ALLOW document:documents:read WHERE document:type = "dashboard"; ALLOW pail:routes:read;';
    const found = await warnings({
      "pail.yaml": "",
      "main.tf": `resource "dynatrace_iam_policy" "a" {\n  statement_query = ${JSON.stringify(statements)}\n}\n`,
    });
    const rejected = /Dynatrace will reject this when it is applied, unless Pail's catalogue is out of date/;
    expect(found.map(({ message }) => message)).toEqual([
      expect.stringMatching(rejected),
      expect.stringMatching(rejected),
      expect.stringContaining("exists only in Pail"),
    ]);
  });

  test("a permission that takes no conditions may share a statement with one that does", () => {
    const codes = (permissions: string) =>
      lintPolicy(`ALLOW ${permissions} WHERE oauth2:scopes = "a";`).findings.map(({ code }) => code);
    expect(codes("app-engine:edge-connects:write, oauth2:clients:manage")).toEqual([]);
    expect(codes("app-engine:edge-connects:write")).toEqual(["unlisted-condition"]);
    expect(codes("storage:logs:write, oauth2:clients:manage")).toEqual(["unsupported-condition"]);
  });

  test("for Grail, only the last semicolon may be left out", () => {
    const severities = (target) =>
      lintPolicy("ALLOW slo:slos:read ALLOW slo:slos:write", { target }).findings.map(({ severity }) => severity);
    expect(severities("grail")).toEqual(["warning", "hint"]);
    expect(severities("pail")).toEqual(["warning", "warning"]);
  });
});
