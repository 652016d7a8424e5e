import { expect, test } from "vitest";
import { TextDocument } from "vscode-languageserver-textdocument";
import { accessMatrixPage } from "../../lsp/access-matrix.js";
import { AccountFinder } from "../../lsp/accounts.js";
import { analyze } from "../../lsp/analysis.js";
import { folderWith, writeFiles } from "./editing.js";

const MODULE = `variable "text" {}
resource "dynatrace_iam_group" "blue" { name = "blue" }
resource "dynatrace_iam_policy" "a" { statement_query = var.text }
resource "dynatrace_iam_policy_bindings_v2" "a" {
  group   = dynatrace_iam_group.blue.id
  account = "account"
  policy { id = dynatrace_iam_policy.a.id }
  policy { id = dynatrace_iam_policy.a.id }
}`;
const FILES = {
  "modules/iam/main.tf": MODULE,
  "prod/main.tf": 'variable "text" {}\nmodule "iam" {\n  source = "../modules/iam"\n  text = var.text\n}',
  "prod/terraform.tfvars": 'text = "ALLOW slo:slos:read;"',
  "prod/pail.yaml": "tests: [{ name: a, group: blue, cannot: [{ table: logs }] }]",
};

function openAccount() {
  const { folder, uriOf } = folderWith(FILES);
  const documents = new Map<string, TextDocument>();
  const finder = new AccountFinder(
    () => [...documents.values()],
    () => [folder],
  );
  async function findings(name: string, text: string = FILES[name]) {
    const document = TextDocument.create(uriOf(name), "", 1, text);
    documents.set(name, document);
    const analysis = await analyze(document, undefined, finder.find(uriOf(name)));
    return analysis.findings.map(({ code, span }) => `${code} ${text.slice(span.start, span.end)}`);
  }
  return { folder, uriOf, finder, findings };
}

test("the rules across files run on a module, with the values of the root module that calls it", async () => {
  const { findings, finder, uriOf } = openAccount();
  expect(await findings("modules/iam/main.tf")).toEqual(["duplicate-binding dynatrace_iam_policy.a.id"]);
  expect(await findings("prod/pail.yaml")).toEqual([]);
  expect(accessMatrixPage(undefined, finder.find(uriOf("prod/main.tf"))?.accounts[0]).html).toContain(">blue<");
});

test("a finding lands in the unsaved variables file that the text comes from", async () => {
  const { findings } = openAccount();
  expect(await findings("prod/terraform.tfvars")).toEqual([]);
  expect(await findings("prod/terraform.tfvars", 'text = "ALLOW slo:slo:read;"')).toEqual([
    "unlisted-permission slo:slo:read",
  ]);
});

test("an account is read again only when one of its files changes", async () => {
  const { folder, uriOf, finder, findings } = openAccount();
  await findings("modules/iam/main.tf");
  expect(finder.find(uriOf("modules/iam/main.tf"))).toBe(finder.find(uriOf("modules/iam/main.tf")));
  writeFiles(folder, { "prod/terraform.tfvars": "" });
  expect(await findings("modules/iam/main.tf")).toContainEqual(expect.stringMatching(/^not-examined/));
});
