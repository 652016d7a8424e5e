import { describe, expect, test } from "vitest";
import { policy, read, show } from "./support.js";

const unmarked = (files) =>
  Object.fromEntries(Object.entries<string>(files).map(([path, text]) => [path, text.replace(/[⟦⟧]/g, "")]));

/** Returns the files with brackets around the place from which the first policy has the word TYPO. */
function markOrigin(files: Record<string, string>) {
  const { policies, findings, unread } = read(files);
  expect([findings, unread]).toEqual([[], []]);
  const { text, location } = policies[0].text.find((piece) => piece.text.includes("TYPO"))!;
  expect(location.span.end - location.span.start).toBe(text.length);
  const start = location.span.start + text.indexOf("TYPO");
  const source = files[location.file];
  return {
    ...files,
    [location.file]: `${source.slice(0, start)}⟦${source.slice(start, start + 4)}⟧${source.slice(start + 4)}`,
  };
}

describe.each(["\n", "\r\n"])("with the line break %j, a word points at where it was written", (lineBreak) => {
  test.each(
    Object.entries({
      "a string with escapes": { "main.tf": policy(String.raw`"a \"b\"\n\u00e9 $${"$"}{x} ⟦TYPO⟧"`) },
      "an indented heredoc": { "main.tf": policy("<<-EOT\n    a ${1}\n\n      b ⟦TYPO⟧\n  EOT") },
      "a local": { "main.tf": policy("local.a"), "locals.tf": 'locals { a = "x ⟦TYPO⟧" }' },
      "a default of an optional attribute": {
        "main.tf": `variable "a" {\n type = object({ b = optional(string, "⟦TYPO⟧") })\n default = {}\n}\n${policy("var.a.b")}`,
      },
      "a key in tfvars": {
        "main.tf": `variable "a" { type = map(string) }\n${policy('"x ${each.key}"', "p", "for_each = var.a")}`,
        "terraform.tfvars": 'a = { ⟦TYPO⟧ = "" }',
      },
      "tfvars in JSON": {
        "main.tf": `variable "a" {}\n${policy("var.a")}`,
        "a.auto.tfvars.json": '{"a": "\\"\\n ⟦TYPO⟧"}',
      },
      "a module's argument": {
        "main.tf": 'module "m" {\n source = "./m"\n a = ["⟦TYPO⟧"]\n}',
        "m/main.tf": `variable "a" { type = set(string) }\n${policy('join(";", var.a)')}`,
      },
      "a module's output": {
        "main.tf": `module "m" { source = "./m" }\n${policy("module.m.a")}`,
        "m/main.tf": 'output "a" { value = "⟦TYPO⟧" }',
      },
      "a file": { "main.tf": policy('trimspace(file("${path.module}/a.txt"))'), "a.txt": "\n a\n ⟦TYPO⟧\n" },
      "a template file": {
        "main.tf": policy('templatefile("a.tftpl", { a = [1] })'),
        "a.tftpl": "%{ for x in a ~}\n${x} ⟦TYPO⟧\n%{ endfor }",
      },
      "a template's variable": { "main.tf": policy('templatefile("a.tftpl", { a = "⟦TYPO⟧" })'), "a.tftpl": "x ${a}" },
      "a folded YAML string": {
        "main.tf": policy('yamldecode(file("a.yaml")).a'),
        "a.yaml": "a: >\n  x\n  y ⟦TYPO⟧\n",
      },
      "a quoted YAML string behind an alias": {
        "main.tf": policy('yamldecode(file("a.yaml")).b'),
        "a.yaml": 'a: &x "\\" ⟦TYPO⟧"\nb: *x\n',
      },
      "YAML from a template": {
        "main.tf": policy('yamldecode(templatefile("a.yaml", { a = "⟦TYPO⟧" })).a'),
        "a.yaml": "a: |\n  x\n  y ${a}\n",
      },
      JSON: { "main.tf": policy('jsondecode(file("a.json"))[0].a'), "a.json": '[{"a": "\\t⟦TYPO⟧"}]' },
      CSV: { "main.tf": policy('csvdecode(file("a.csv"))[0].b'), "a.csv": "a,b\n1,⟦TYPO⟧\n" },
      "string functions": {
        "main.tf": policy('format("%s %q", 1, upper(replace(split(",", "a,b ⟦typo⟧")[1], "/b+/", "c")))'),
      },
      "a .tf.json file": {
        "main.tf.json":
          '{"resource": {"dynatrace_iam_policy": {"p": {"statement_query": "\\"${upper(\\"a\\")} ⟦TYPO⟧"}}}}',
      },
    }),
  )("%s", (_, marked) => {
    const expected = Object.fromEntries(
      Object.entries(marked).map(([path, text]) => [path, text.replaceAll("\n", lineBreak)]),
    );
    expect(markOrigin(unmarked(expected))).toEqual(expected);
  });
});

describe("an unknown value spreads no further than it must", () => {
  const DECLARATIONS =
    'variable "u" {}\ndata "http" "x" { url = "y" }\nresource "azuread_group" "g" { display_name = "blue" }\n';
  const evaluate = (query: string) => read({ "main.tf": DECLARATIONS + policy(query) }).policies[0].text;

  test.each([
    ['"a ${var.u} b"', "a ‹?› b"],
    ['join(",", ["a", var.u])', "a,‹?›"],
    ['format("a %s %d", var.u, 1)', "a ‹?› 1"],
    ['trimspace(" a ${var.u} b ")', "a ‹?› b"],
    ['"a%{ if var.u }b%{ endif }c"', "a‹?›c"],
    ['merge({ a = "x" }, { b = var.u }).a', "x"],
    ['length(["a", var.u])', "2"],
    ['contains([var.u, "a"], "a")', "true"],
    ["var.u && false", "false"],
    ['try({ a = ["x", var.u] }.a, [])[0]', "x"],
    ['"${azuread_group.g.display_name} ${azuread_group.g.object_id}"', "blue ‹?›"],
    ['contains([var.u, "b"], "a")', "‹?›"],
    ['"a${var.u}" == "a?"', "‹?›"],
    ['try(var.u.a, "b")', "‹?›"],
    ['try("a${var.u.a}", "b")', "‹?›"],
    ["can(var.u.a)", "‹?›"],
    ['coalesce(var.u, "b")', "‹?›"],
    ['length(flatten([var.u, "b"]))', "‹?›"],
    ['length(toset([var.u, "b"]))', "‹?›"],
    ['length([for x in ["a"] : x if x == var.u])', "‹?›"],
    ['lookup({ a = 1 }, var.u, "b")', "‹?›"],
    ['replace("a${var.u}", "?", "b")', "‹?›"],
    ["1 / 3", "‹?›"],
    ["12345678901234567890", "‹?›"],
  ])("%s", (query, expected) => expect(show(evaluate(query))).toBe(expected));

  test.each([
    ["var.u.a", /variable u has no value/, /--var-file/, "var.u.a"],
    ["upper(var.u)", /variable u has no value/, /--var-file/, undefined],
    [
      "data.http.x.body",
      /Only the provider knows data.http.x.body/,
      /terraform show -json/,
      'data.http.x.body {"url":"y";}',
    ],
    ["timestamp()", /does not evaluate the function timestamp/, /terraform show -json/, undefined],
    ["terraform.workspace", /workspace/, /variable/, "terraform.workspace"],
  ])("%s has a reason and a way out", (query, reason, remedy, identity) => {
    expect(evaluate(query)[0].unknown).toEqual({
      reason: expect.stringMatching(reason),
      remedy: expect.stringMatching(remedy),
      identity,
    });
  });
});

describe("a sensitive variable", () => {
  const files = (more: string) => ({
    "main.tf": `variable "s" { sensitive = true }\nvariable "tenant_id" { sensitive = true }\n${more}`,
    "terraform.tfvars": 's = { text = "HUNTER2", map = { HUNTER2 = "HUNTER2" } }\ntenant_id = "HUNTER2"',
  });

  test("is marked in a policy's text, and does not point at its value", () => {
    const [{ text }] = read(files(policy('"a ${var.s.text} ${var.tenant_id}"'))).policies;
    expect(show(text)).toBe("a ‹HUNTER2› ‹HUNTER2›");
    expect(text.map(({ location }) => location.file)).not.toContain("terraform.tfvars");
  });

  test.each([
    policy('"a"', "p", "name = var.s.text"),
    policy("each.value", "p", "for_each = var.s.map"),
    policy("{ a = 1 }[var.s.text]"),
    policy("file(var.s.text)"),
    policy("lower(var.s.text)"),
    policy("jsonencode(var.s)"),
    policy('"a"', "p", 'for_each = toset(["${var.tenant_id}"])'),
    'data "dynatrace_iam_group" "g" { name = var.s.text }\nresource "dynatrace_iam_user" "u" {\n email = var.s.text\n groups = [data.dynatrace_iam_group.g.id, var.s.text]\n}',
    'resource "dynatrace_iam_policy_bindings_v2" "b" {\n group = var.s.text\n environment = var.tenant_id\n policy {\n id = var.s.text\n parameters = var.s.map\n}\n}',
    `data "http" "x" { url = var.s.text }\n${policy("data.http.x.body")}`,
  ])("stays out of names, ids and messages: %j", (source) => {
    const account = read(files(source));
    expect(account.policies.length + account.users.length + account.bindingSets.length).toBe(1);
    expect(JSON.stringify(account)).not.toMatch(/HUNTER2/i);
  });

  test("is read where the author calls nonsensitive", () => {
    expect(show(read(files(policy("nonsensitive(var.s.text)"))).policies[0].text)).toBe("HUNTER2");
  });
});

test.each([
  ["[var.a]", "⟦dynatrace_iam_policy_boundary.one.id⟧"],
  ["var.a", "[⟦dynatrace_iam_policy_boundary.one.id⟧]"],
  ["[for name in var.a : dynatrace_iam_policy_boundary.own[name].id]", '["⟦blue⟧"]'],
  ["[local.ids[var.a]]", '"⟦blue⟧"'],
])("the boundaries %s of a module point at the argument %s", (boundaries, argument) => {
  const main = `resource "dynatrace_iam_policy_boundary" "one" { query = "" }\nmodule "m" {\n source = "./m"\n a = ${argument}\n}`;
  const module = `variable "a" {}
locals { ids = { for name, boundary in dynatrace_iam_policy_boundary.own : name => boundary.id } }
resource "dynatrace_iam_policy_boundary" "own" {\n for_each = toset(["blue"])\n query = ""\n}
resource "dynatrace_iam_policy_bindings_v2" "b" {\n group = "g"\n policy {\n id = "p"\n boundaries = ${boundaries}\n}\n}`;
  const { bindingSets } = read(unmarked({ "main.tf": main, "m/main.tf": module }));
  const span = { start: main.indexOf("⟦"), end: main.indexOf("⟧") - 1 };
  expect(bindingSets[0].bindings[0].boundaries).toMatchObject([{ kind: "id", location: { file: "main.tf", span } }]);
});
