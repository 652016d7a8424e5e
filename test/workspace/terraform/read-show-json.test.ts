import { describe, expect, test } from "vitest";
import { readTerraformJson } from "../../../server/workspace/terraform/read-show-json.js";
import { show, showBindings } from "./support.js";

const BINDINGS = "dynatrace_iam_policy_bindings_v2";

function resource(address: string, values: object, sensitive_values = {}) {
  const [, data, type] = /(data\.)?(dynatrace_\w+)/.exec(address)!;
  return { address, mode: data ? "data" : "managed", type, values, sensitive_values };
}
const readJson = (document: object) =>
  readTerraformJson("show.json", JSON.stringify({ format_version: "1.2", ...document }, null, 2));
const state = (...resources: object[]) => ({ values: { root_module: { resources } } });

describe("a state", () => {
  const policy = { id: "p1#-#account#-#a", uuid: "p1", name: "Logs", statement_query: 'ALLOW "x" TYPO;' };
  const bindings = {
    group: "g1",
    account: null,
    environment: "abc12345",
    policy: [
      { id: policy.id, boundaries: ["b1"], parameters: { team: "blue" } },
      { id: "p2", boundaries: null, parameters: null },
      { id: "p3#-#global#-#global", boundaries: [], parameters: {} },
    ],
  };
  const document = {
    values: {
      root_module: {
        resources: [
          resource("dynatrace_iam_policy.p", policy),
          resource("data.dynatrace_iam_policies.all", {
            policies: [policy, { id: "p2#-#global#-#global", uuid: "p2", name: "Read Logs" }],
          }),
          resource("dynatrace_iam_policy_boundary.b", { id: "b1", name: "Blue", query: "a = 'b';" }),
          resource("dynatrace_platform_bucket.logs", {
            id: "blue_logs",
            name: "blue_logs",
            table: "logs",
            retention: 35,
          }),
        ],
        child_modules: [
          {
            address: 'module.team["blue"]',
            resources: [
              resource(`module.team["blue"].${BINDINGS}.x`, bindings),
              resource('module.team["blue"].dynatrace_iam_group.g', { id: "g1", name: "blue", permissions: [] }),
            ],
          },
        ],
      },
    },
  };

  test("connects its resources by their UUIDs", () => {
    const account = readJson(document);
    const start = 'module.team["blue"].group.g in abc12345:';
    expect(showBindings(account)).toEqual([
      `${start} policy.p within policy_boundary.b team=blue`,
      `${start} name Read Logs`,
      `${start} uuid p3`,
    ]);
    expect(account).toMatchObject({ policies: [{ name: "Logs", aliases: ["p1"] }], findings: [], unread: [] });
    expect(show(account.buckets[0].retentionDays!)).toBe("35");
  });

  test("gives bindings in one sensitive environment the same label", () => {
    const bindingsIn = (environment: string, index: number) =>
      resource(`${BINDINGS}.x[${index}]`, { group: "g", environment }, { environment: true });
    const { bindingSets } = readJson(state(...["a", "b", "a"].map(bindingsIn)));
    expect(bindingSets.map(({ level }) => level.label)).toEqual(
      [0, 1, 0].map((index) => `${BINDINGS}.x[${index}].environment`),
    );
  });

  test("points into the JSON", () => {
    const text = JSON.stringify(document);
    const { span } = readTerraformJson("show.json", text).policies[0].text.at(-1)!.location;
    expect(text.slice(span.start, span.end)).toBe(" TYPO;");
  });

  test("keeps its sensitive values out of names and labels", () => {
    const account = readJson(
      state(
        resource(
          "dynatrace_iam_policy.p",
          { name: "HUNTER2", statement_query: "text" },
          { name: true, statement_query: true },
        ),
        resource(
          `${BINDINGS}.x`,
          { group: "HUNTER2", environment: "HUNTER2", policy: [{ id: "HUNTER2" }] },
          { group: true, environment: true, policy: true },
        ),
      ),
    );
    expect(show(account.policies[0].text)).toBe("‹text›");
    expect(showBindings(account)).toEqual([`? in ${BINDINGS}.x.environment: ?`]);
    expect(JSON.stringify(account)).not.toContain("HUNTER2");
  });
});

describe("a plan", () => {
  const refers = (...addresses: string[]) => ({
    references: addresses.flatMap((address) => [`${address}.id`, address]),
  });
  const plan = (values: object, after_unknown: object, expressions: object) =>
    readJson({
      prior_state: state(
        resource("data.dynatrace_iam_policy.d", { id: "p2#-#global#-#global", uuid: "p2", name: "Read Logs" }),
      ),
      planned_values: state(
        resource("dynatrace_iam_group.g", { name: "blue" }),
        resource("dynatrace_iam_policy.p", { name: "P", statement_query: "" }),
        resource("dynatrace_iam_policy.q", { name: "Q", statement_query: "" }),
        resource("dynatrace_iam_policy_boundary.b", { name: "B", query: "" }),
        resource(`${BINDINGS}.x`, { account: "a", ...values }),
      ).values,
      resource_changes: [{ address: `${BINDINGS}.x`, change: { after_unknown } }],
      configuration: { root_module: { resources: [{ address: `${BINDINGS}.x`, expressions }] } },
    });

  test("takes the ids that are yet to be assigned from the references in its configuration", () => {
    const account = plan(
      {
        policy: [
          { id: "p2#-#global#-#global", boundaries: [null] },
          { parameters: { team: "red" } },
          { parameters: { team: "blue" } },
        ],
      },
      { group: true, policy: [{ boundaries: [true] }, { id: true }, { id: true }] },
      {
        group: refers("dynatrace_iam_group.g"),
        policy: [
          { id: refers("dynatrace_iam_policy.p"), parameters: { constant_value: { team: "blue" } } },
          { id: refers("dynatrace_iam_policy.q"), parameters: { constant_value: { team: "red" } } },
          { id: refers("data.dynatrace_iam_policy.d"), boundaries: refers("dynatrace_iam_policy_boundary.b") },
        ],
      },
    );
    expect(showBindings(account)).toEqual(
      ["name Read Logs within policy_boundary.b", "policy.q team=red", "policy.p team=blue"].map(
        (end) => `group.g in the account: ${end}`,
      ),
    );
  });

  test("does not guess a computed key, a dynamic block or an unknown parameter", () => {
    const account = plan(
      { policy: [{ parameters: { a: "1" } }] },
      { group: true, policy: [{ id: true, parameters: { b: true } }] },
      { group: { references: ["dynatrace_iam_group.g", "each.key"] } },
    );
    expect(showBindings(account)).toEqual(["? in the account: ? a=1 b=‹?›"]);
    expect(showBindings(plan({ group: "g1" }, { policy: true }, {}))).toEqual(["uuid g1 in the account: ?"]);
  });

  test.each([{ errored: true }, { complete: false }])("with %j is named as incomplete", (flag) => {
    expect(readJson({ planned_values: {}, ...flag }).unread).toMatchObject([{ kind: "module" }]);
  });
});

test("a file that is cut off is an error, and unread", () => {
  expect(readTerraformJson("show.json", '{"values": {')).toMatchObject({
    findings: [{ code: "host-syntax" }],
    unread: [{ kind: "module" }],
  });
});

test("a plan's new policy is followed through the variables of nested modules", () => {
  const address = `module.team["a.b"].module.inner.${BINDINGS}.x`;
  const call = (expressions: object, module: object) => ({ expressions, module });
  const referring = (...references: string[]) => ({ references });
  const bindingsWith = (argument: object) => {
    const written = { address: `${BINDINGS}.x`, expressions: { policy: [{ id: referring("var.id") }] } };
    const inner = call({ id: referring("var.policy_id") }, { resources: [written] });
    const planned = [resource(address, { group: "g", account: "a", policy: [{ boundaries: null, parameters: null }] })];
    return showBindings(
      readJson({
        planned_values: {
          root_module: {
            resources: [resource("dynatrace_iam_policy.p", { name: "Logs", statement_query: "" })],
            child_modules: [{ address: 'module.team["a.b"].module.inner', resources: planned }],
          },
        },
        resource_changes: [{ address, change: { after_unknown: { policy: [{ id: true }] } } }],
        configuration: {
          root_module: { module_calls: { team: call({ policy_id: argument }, { module_calls: { inner } }) } },
        },
      }),
    );
  };
  const direct = referring("dynatrace_iam_policy.p.id", "dynatrace_iam_policy.p");
  expect(bindingsWith(direct)).toEqual(["uuid g in the account: policy.p"]);
  expect(bindingsWith(referring("dynatrace_iam_policy.p", "each.key"))).toEqual(["uuid g in the account: ?"]);
});
