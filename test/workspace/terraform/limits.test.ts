import fc from "fast-check";
import { expect, test } from "vitest";
import { memoryFileSystem } from "../../../server/workspace/account/file-system.js";
import { readTerraform } from "../../../server/workspace/terraform/read-terraform.js";
import { mutated } from "../../policy/syntax/texts.js";
import { seeded } from "../../support/seeded.js";
import { expression, LOCALS } from "./expressions.js";
import { policy, read, show, showBindings } from "./support.js";

const STEPS = 200_000;
const chain = (first: string, next: (previous: string) => string, length = 60) =>
  `locals {\n a0 = ${first}\n${Array.from({ length }, (_, i) => ` a${i + 1} = ${next(`local.a${i}`)}\n`).join("")}}\n${policy(`jsonencode(local.a${length})`)}`;
const thousand = "range(1000)";
const modules = Array.from({ length: 30 }, (_, i) => [
  `m${i}/main.tf`,
  `module "m" {\n source = "../m${i + 1}"\n count = 10\n}`,
]);

test.each(
  Object.entries({
    "nested loops": {
      "main.tf": policy(
        `try(length([for a in ${thousand} : [for b in ${thousand} : [for c in ${thousand} : 1 if false]]]), 0)`,
      ),
    },
    "a string that doubles": { "main.tf": chain('"ab"', (a) => `"\${${a}}\${${a}}"`) },
    "a list that doubles": { "main.tf": chain("[1]", (a) => `[${a}, ${a}]`) },
    "a replacement that squares": { "main.tf": chain('"aa"', (a) => `replace(${a}, "a", ${a})`) },
    "an encoding that doubles": { "main.tf": chain('"\\""', (a) => `jsonencode(${a})`) },
    "a long chain of locals": { "main.tf": chain("1", (a) => a, 5000) },
    "a long sum": { "main.tf": policy(`1${" + 1".repeat(20_000)}`) },
    "a product of sets": { "main.tf": policy(`length(setproduct(${thousand}, ${thousand}, ${thousand}))`) },
    "a wide format": { "main.tf": policy('format("%999999999999s", "")') },
    "a wide indentation": { "main.tf": policy('indent(1e12, "a\\nb")') },
    "many copies of a long policy": {
      "main.tf": `locals { text = format("%100000s", "") }\n${policy("local.text", "p", "count = 1000")}`,
    },
    "a large count": { "main.tf": policy('""', "p", "count = 1e12") },
    "a long pattern on a long text": { "main.tf": policy('length(regexall("(?:a?){1000}b", format("%100000s", "")))') },
    "a template that includes itself": { "main.tf": policy('templatefile("a", {})'), a: 'a${templatefile("a", {})}' },
    "YAML aliases that double": {
      "main.tf": policy('jsonencode(yamldecode(file("a")))'),
      a: `a0: &a0 [1]\n${Array.from({ length: 60 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]\n`).join("")}`,
    },
    "modules that multiply": {
      "main.tf": 'module "m" { source = "./m0" }',
      ...Object.fromEntries(modules),
      "m30/main.tf": policy('""'),
    },
  }),
)("%s stops at the work budget, and is named", (_, files) => {
  const { unread } = read(files, { steps: STEPS });
  expect(unread[0]?.reason).toMatch(/more than 200,000 steps|too large|levels deep/);
});

test("modules in an endless tree of folders, as a symbolic link can make, stop at the work budget", () => {
  const endless = { read: () => 'module "m" { source = "./m" }', list: () => [{ name: "main.tf", isFolder: false }] };
  expect(readTerraform(endless, ".").unread).toMatchObject([
    { kind: "module", reason: expect.stringMatching(/levels deep/) },
  ]);
});

test.each(["[".repeat(20_000), `${"- ".repeat(20_000)}a\nb`])("deeply nested YAML is refused (%#)", (yaml) => {
  const { findings, unread } = read({ "main.tf": policy('yamldecode(file("a"))'), a: yaml });
  expect(findings.length + unread.length).toBe(1);
});

test("a pattern that backtracking would never finish is matched", () => {
  const { policies } = read({ "main.tf": policy(`can(regex("^(a+)+$", "${"a".repeat(200)}b"))`) }, { steps: STEPS });
  expect(show(policies[0].text)).toBe("false");
});

test("a binding of a policy that was too large is unknown, and not a reference to nothing", () => {
  const binding =
    'resource "dynatrace_iam_policy_bindings" "b" {\n group = "g"\n policies = [dynatrace_iam_policy.p.id]\n}';
  expect(showBindings(read({ "main.tf": policy('indent(1e12, "")') + binding }))).toEqual(["uuid g in the account: ?"]);
});

test("looking groups up by name in a loop costs steps in proportion to their number", () => {
  const source = `locals { groups = { for n in range(1000) : "g\${n}" => n } }
    resource "dynatrace_iam_group" "g" {\n for_each = local.groups\n name = each.key\n}
    resource "dynatrace_iam_policy_bindings" "b" {
      for_each = { for name, n in local.groups : name => n if contains(keys(local.groups), name) }
      group    = one([for group in dynatrace_iam_group.g : group.id if group.name == each.key])
      policies = ["p"]
    }`;
  const account = read({ "main.tf": source }, { steps: 300_000 });
  expect(account.unread).toEqual([]);
  expect(showBindings(account)[999]).toBe('group.g["g999"] in the account: uuid p');
});

test.each(["../secret", "/secret", "~/secret", "a/../../secret", "..\\\\secret", "C:/secret", "${path.cwd}/../secret"])(
  "the path %s is outside the repository, and is not even asked for",
  (path) => {
    const calls = [
      `file("${path}")`,
      `fileexists("${path}")`,
      `templatefile("${path}", {})`,
      `length(fileset("${path}", "*"))`,
    ];
    const files = memoryFileSystem({
      "main.tf": calls.map((call, index) => policy(`try(${call}, "")`, `p${index}`)).join(""),
    });
    const asked: string[] = [];
    const spy = {
      read: (file) => asked.push(file) && files.read(file),
      list: (folder) => asked.push(folder) && files.list(folder),
    };
    const reasons = readTerraform(spy, ".").policies.map(({ text }) => text[0].unknown?.reason);
    expect(reasons).toEqual(calls.map(() => expect.stringMatching(/outside the repository/)));
    expect(asked).toEqual([".", "main.tf"]);
  },
);

test.each([
  ["main.tf", `a = ${"[".repeat(50_000)}`],
  ["main.tf", `a = ${"!".repeat(50_000)}`],
  ["main.tf", `a = b${"[*]".repeat(50_000)}`],
  ["main.tf", `a = ${"b ? c : ".repeat(50_000)}`],
  ["main.tf", `a = "${"%{ if a }".repeat(50_000)}"`],
  ["main.tf", "a {\n".repeat(50_000)],
  ["main.tf.json", "[".repeat(50_000)],
])("a deeply nested %s is refused", (name, text) => {
  expect(read({ [name]: text }).findings.map(({ message }) => message)).toEqual([
    "This is nested more than 200 levels deep.",
  ]);
});

test("a damaged file never makes the reader throw, or point outside the file", () => {
  const debris = [
    "<<EOT\n",
    "${",
    "%{",
    "~}",
    "[",
    "}",
    "/*",
    "...",
    "[*]",
    "null",
    "var",
    "module.",
    "path",
    "dynatrace_iam_policy.p",
  ];
  const file = expression.map((source) => `${LOCALS}\n${policy(`jsonencode(${source})`)}`);
  fc.assert(
    fc.property(mutated(file, debris), (text) => {
      const { findings, unread, policies } = read({ "main.tf": text });
      const spans = [
        ...findings,
        ...[...unread, ...policies.flatMap((found) => found.text)].map(({ location }) => location),
      ];
      expect(
        spans.filter(({ span }) => !(span.start >= 0 && span.start <= span.end && span.end <= text.length)),
      ).toEqual([]);
    }),
    seeded(14, 150),
  );
});
