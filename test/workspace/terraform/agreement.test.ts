/** Holds the evaluator equal to the real Terraform. All the expressions of a test go into one run of its console. */
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../../support/seeded.js";
import { expression, LOCALS } from "./expressions.js";
import { policy, read, show } from "./support.js";

const env = { PATH: process.env.PATH, CHECKPOINT_DISABLE: "1" };
const isInstalled = spawnSync("terraform", ["version"], { env }).status === 0;
const NOT_INSTALLED = "There is no terraform on the PATH, so the evaluator was not compared with it.";
if (!isInstalled) console.warn(NOT_INSTALLED);

/** Returns the JSON of each expression's value, or "error", according to Terraform and to Pail. */
function evaluateWithBoth(expressions: string[], otherFiles: Record<string, string>, varFiles: string[] = []) {
  const locals = expressions.map((source, index) => `  e${index} = try(jsonencode(${source}), "error")\n`);
  const all = expressions.map((_, index) => `local.e${index}`).join(", ");
  const files = { ...otherFiles, "expressions.tf": `locals {\n${locals.join("")}  all = [${all}]\n}\n` };
  const folder = mkdtempSync(join(tmpdir(), "pail-terraform-"));
  try {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const terraform = (args: string[], input = "") => {
      const { status, stdout, stderr } = spawnSync("terraform", [...args, "-no-color"], {
        cwd: folder,
        env,
        input,
        encoding: "utf8",
        maxBuffer: 2 ** 28,
      });
      expect(status, stderr).toBe(0);
      return stdout;
    };
    // Local modules are only recorded, so nothing is downloaded.
    if (Object.keys(files).some((path) => /\/.*\.tf$/.test(path))) terraform(["get"]);
    const output = terraform(
      ["console", ...varFiles.map((file) => `-var-file=${file}`)],
      "base64encode(jsonencode(local.all))",
    );
    const expected = JSON.parse(Buffer.from(output.trim().split("\n").at(-1)!, "base64").toString());
    const probe = policy("local.all[count.index]", "p", "count = length(local.all)");
    const { policies, findings, unread } = read({ ...files, "probe.tf": probe }, { varFiles, steps: 1e9 });
    expect([findings, unread]).toEqual([[], []]);
    return expressions.map((source, index) => ({
      source,
      terraform: expected[index],
      pail: show(policies[index].text),
    }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

test("generated expressions have the value that Terraform gives them, or fail in both", ({ skip }) => {
  skip(!isInstalled, NOT_INSTALLED);
  const results = evaluateWithBoth(fc.sample(expression, seeded(13, 2000)), { "main.tf": LOCALS });
  const known = results.filter(({ pail }) => pail !== "‹?›");
  const differences = known.filter(({ terraform, pail }) => terraform !== pail);
  expect(differences.sort((a, b) => a.source.length - b.source.length).slice(0, 20)).toEqual([]);
  expect(known.length / results.length).toBeGreaterThan(0.99);
  expect(known.filter(({ terraform }) => terraform !== "error").length / results.length).toBeGreaterThan(0.7);
});

const CONFIGURATION = {
  "main.tf": `
    variable "teams" {
      type = map(object({
        days    = optional(number, 35)
        owner   = optional(string)
        stages  = optional(set(string), ["prod", "dev"])
        limits  = optional(object({ gb = optional(number, 1), hard = optional(bool) }), {})
        buckets = optional(list(object({ name = string, table = optional(string, "logs") })), [])
      }))
    }
    variable "order" { type = map(any) }
    variable "first" { default = "default" }
    variable "second" { default = "default" }
    variable "third" { default = "default" }
    variable "pair" {
      type    = tuple([string, number])
      default = [1, "2"]
    }
    variable "never_null" {
      default  = "default"
      nullable = false
    }
    locals { replaced = "original" }
    module "keyed" {
      source   = "./modules/echo"
      for_each = var.teams
      input    = each.value.days
    }
    module "counted" {
      source = "./modules/echo"
      count  = 2
      input  = count.index
    }`,
  "main_override.tf": 'locals { replaced = "override" }',
  "more.tf.json": JSON.stringify({
    "//": "A comment.",
    variable: { literal: { type: "list(string)", default: ["${not.evaluated}", 1] } },
    locals: [{ json: { "${var.first}": ["${var.pair}", 'a\n"${upper("b")}" $${c}', 1.5, null] } }],
  }),
  "terraform.tfvars": `first = "terraform.tfvars"\nsecond = "terraform.tfvars"\nnever_null = null\norder = { a = 1 }
    teams = {
      blue = { days = "7", unknown_attribute = 1, stages = ["b", "a", "b"], buckets = [{ name = 1 }] }
      red  = { days = null, limits = { hard = "true" } }
    }`,
  "a.auto.tfvars": 'second = "a.auto"\nthird = "a.auto"',
  "b.auto.tfvars.json": '{ "second": "b.auto ${x}", "order": { "b": 2, "c": "x" } }',
  "production.tfvars": 'third = "production"',
  "modules/echo/main.tf": `variable "input" { type = string }
    output "echo" { value = "\${var.input} \${path.module} \${file("\${path.module}/note.txt")}" }`,
  "modules/echo/note.txt": "note\r\n",
  "data/a.tftpl": "%{ for name, team in teams ~}\n  ${name}: $${bindParam:x} \\n ${team.days}\n%{ endfor ~}\n",
  "data/b.csv": 'name,note\r\nblue,"a, ""b"""\r\n\r\nred,\r\n',
  "data/deep/c.yaml":
    "base: &base {a: 1, b: x}\nmerged:\n  a: 0\n  <<: *base\n  b: y\nliteral: |\n  a\n   b\nfolded: >-\n  a\n  b\n\n  c\nempty:\n1: 'it''s'\nyes: \"\\u00e9\\t\"\n",
};

const YAML_SCALARS = [
  "yes",
  "No",
  "on",
  "y",
  "~",
  "Null",
  "010",
  "0o17",
  "0x1F",
  "1_000",
  "+1",
  "1e3",
  "1.",
  ".5",
  "1.10",
  "1:30",
  "0b1",
  "2024-01-31",
  "!!str 1",
  "1.2.3",
  "tRUE",
];

test("variables, modules, files and encodings work as in Terraform", ({ skip }) => {
  skip(!isInstalled, NOT_INSTALLED);
  const results = evaluateWithBoth(
    [
      ..."teams order first second third pair never_null literal".split(" ").map((name) => `var.${name}`),
      "[local.replaced, local.json, path.module, path.root]",
      "[module.keyed, module.counted[*].echo, values(module.keyed)[0].echo]",
      'templatefile("data/a.tftpl", { teams = var.teams })',
      'csvdecode(file("${path.module}/data/b.csv"))',
      'yamldecode(file(abspath("data/deep/c.yaml")))',
      '[fileexists("data/b.csv"), fileexists("missing"), can(file("missing"))]',
      ...["*", "**", "**/*.{yaml,csv}", "deep/?.y*", "[ab].*", "../modules/*/*.tf"].map(
        (glob) => `fileset("data", "${glob}")`,
      ),
      ...YAML_SCALARS.map((scalar) => `yamldecode("a: ${scalar}")`),
      '[base64decode("w6k="), sha1("a"), pow(2, 10), signum(-3), nonsensitive(sensitive("a")), [{ a = 1 }].0.a]',
      "{\n  a = var.first\n  (var.third) = -1\n  b = 1 + 2 * 3 - 4 / 2 % 3 < 6 == true ? /* c */ 1 : 2\n}",
    ],
    CONFIGURATION,
    ["production.tfvars"],
  );
  expect(results.filter(({ terraform, pail }) => terraform !== pail || pail === "error")).toEqual([]);
});
