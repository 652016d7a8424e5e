import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { fixPolicy } from "../../server/policy/lint/fix.js";
import { fixFile, lintFile } from "../../server/workspace/lint/lint-file.js";
import { toFileSpan, toRegionOffset } from "../../server/workspace/region.js";
import { meaning, mutated, policyText, SEEDED, underlined, unmarked } from "../policy/syntax/texts.js";

const resource = (value: string) =>
  `resource "dynatrace_iam_policy" "team" {\n  name = "Team"\n  statement_query = ${value}\n}\n`;
const monaco = (value: string) => `policies:\n  - name: Team\n    level: { type: account }\n    policy: ${value}\n`;
const WHERE = "ALLOW settings:objects:read WHERE settings:schemaId";

async function expectMarked(name: string, marked: string, count: number) {
  for (const lineBreak of ["\n", "\r\n", "\r"]) {
    const expected = marked.replaceAll("\n", lineBreak);
    const { findings, regions } = await lintFile(name, unmarked(expected));
    expect(underlined(unmarked(expected), findings)).toBe(expected);
    expect(regions).toHaveLength(count);
  }
}

describe("Terraform", () => {
  test.each([
    resource(String.raw`"${WHERE} = \"\u00e9\U0001F600\";\n\tALLOW ⟦storage:log:read⟧;"`),
    resource(`"${WHERE} ⟦==⟧ \\"\${lookup(var.a, "}")}\\";" # comment`),
    resource(`<<-EOT\n    // EOT }\n    ${WHERE} = "$\${bindParam:x}";\n    ALLOW ⟦storage:log:read⟧;\n  EOT`),
    resource(`trimspace(<<EOT\n${WHERE} = "⟦\${bindParam:x}⟧";\nEOT\n  )`),
    resource('"${var.statements}"'),
    'resource dynatrace_iam_policy_boundary b { query = "storage:host.name ⟦!=⟧ \\"a\\"" }',
    `resource "other" "unfinished" {\n  x = "\n${resource('"ALLOW ⟦storage:log:read⟧;"')}`,
  ])("finds the policy in %j", (marked) => expectMarked("main.tf", marked, 1));

  test.each([
    resource("var.statements"),
    resource('join("", ["ALLOW", " x"])'),
    resource('"a" == var.b ? "c" : "d"'),
    `/* ${resource('"x"')} */\n# ${resource('"x"').replaceAll("\n", " ")}`,
    `locals {\n  text = <<EOT\n${resource('"x"')}EOT\n}`,
    resource('"x"').replace("resource", "data"),
    resource('"x"').replace("iam_policy", "iam_policy_bindings_v2"),
    'resource "dynatrace_iam_policy" "a" {\n  tags = { statement_query = "x" }\n}\nlocals { statement_query = "x" }',
    'resource "dynatrace_iam_policy" "a" {\n  ⟦statement_query⟧ = <<EOT\n  ALLOW\n}',
  ])("finds none in %j", (marked) => expectMarked("main.tf", marked, 0));

  test("a fix is written with the host's escapes", async () => {
    expect(await fixFile("main.tf", resource(`"${WHERE} IN a AND shared:app-id = '\${bindParam:x}'"`))).toBe(
      resource(`"${WHERE} IN (\\"a\\") AND shared:app-id = '$\${bindParam:x}';"`),
    );
  });
});

describe("Monaco", () => {
  test.each([
    monaco("|-\n      // it's\n      ALLOW slo:slos:read;\n\n        ALLOW ⟦storage:log:read⟧;"),
    monaco("> # note\n      ALLOW\n      slo:slos:read,\n      ⟦storage:log:read⟧;"),
    monaco("ALLOW slo:slos:read,\n      ⟦storage:log:read⟧; # note"),
    monaco(`'${WHERE} = ''a''; ALLOW ⟦storage:log:read⟧;'`),
    monaco(`"${WHERE} = \\"\\U0001F600\\x41\\";\\n\\\n      \\ \\tALLOW ⟦storage:\\\n      log:read⟧;"`),
    `text: &text ALLOW ⟦storage:log:read⟧;\n${monaco("*text")}  - policy: *text\n`,
    'other: 1\n---\nboundaries:\n  - { id: b, query: storage:host.name ⟦!=⟧ "a" }\n',
  ])("finds the policy in %j", (marked) => expectMarked("account.yaml", marked, 1));

  test.each([
    "boundaries:\n  - query: $file:./team.bnd\n",
    "groups:\n  - policies:\n      - policy: ALLOW x\n",
    'policies:\n  - policy: read-only\n  - policy: \'{"Effect": "Allow", "Action": "s3:Get"}\'\n  - policy: { a: 1 }\n  - 3\n',
    "policies:\n{{- range .Values }}\n  - x: {{ . }\n",
    "policies:\n  - policy: ALLOW slo:slos:read;\n⟦\t⟧name: a\n",
  ])("finds none in %j", (marked) => expectMarked("values.yml", marked, 0));

  test("no fix lets a comment swallow the next line of a folded block", async () => {
    const text = monaco(
      ">\n      ALLOW slo:slos:read;\n      ALLOW\n        slo:slos:read; DENY a:b:c // one\n      , d:e:f;",
    );
    const [region] = (await lintFile("a.yaml", await fixFile("a.yaml", text))).regions;
    expect(region!.syntax.comments.map((comment) => comment.text)).toEqual(["// one"]);
  });

  test.each([
    monaco(">\n      // no spans\n      ⟦DENY slo:slos:read;⟧"),
    monaco("ALLOW slo:slos:read; // one\n      // two\n      ⟦DENY slo:slos:write;⟧"),
    monaco("'ALLOW slo:slos:read; // one\n      ⟦DENY slo:slos:write;⟧'"),
    monaco('"ALLOW slo:slos:read; // one\\\n      ⟦DENY slo:slos:write;⟧"'),
    monaco(">\n      // one\n      // two\n\n      ALLOW slo:slos:read; // three\n"),
    monaco('"// one\\n\n      ALLOW slo:slos:read;"'),
  ])("marks what a comment swallows in %j", (marked) => expectMarked("account.yaml", marked, 1));

  test("a # that swallows a line does not become a comment", async () => {
    const text = monaco(">\n      # no spans\n      DENY slo:slos:read;\n\n      ALLOW slo:slos:write; # last");
    expect(await fixFile("a.yaml", text)).toBe(text.replace("# last", "// last"));
    const codes = async (severities) =>
      (await lintFile("a.yaml", text, { severities })).findings.map(({ code }) => code);
    expect(await codes({})).toEqual(["comment-style", "swallowed-line", "comment-style"]);
    expect(await codes({ "swallowed-line": "off" })).not.toContain("swallowed-line");
  });

  test("a fix that the YAML would read differently is not kept", async () => {
    const text = "policies: [{ policy: ALLOW slo:slos:read; slo:slos:write; }]";
    expect(await fixFile("account.yaml", text)).toBe(text);
  });
});

test("only a .pol file or a template is one", async () => {
  const text = `${WHERE} = "\${schema}";`;
  const count = async (name: string) => (await lintFile(name, text)).findings.length;
  expect(await Promise.all(["a.pol", "a.policy.tftpl", "A.POLICY", "pail.yaml", "a.txt"].map(count))).toEqual([
    0, 0, 1, 0, 0,
  ]);
});

describe("random policies in their hosts", () => {
  const styles = ["BLOCK_LITERAL", "BLOCK_FOLDED", "QUOTE_DOUBLE", "QUOTE_SINGLE", "PLAIN"] as const;
  const policies = policyText.map(
    (text) => `ALLOW slo:slos:read;${text.replace(/\$\{.*?\}/g, "x").replaceAll("\r", "")}`,
  );
  const hosted = fc.oneof(
    policies.map((text) => ({ name: "a.tf", file: resource(JSON.stringify(text)), text })),
    policies.map((text) => ({ name: "a.tf", file: resource(`<<EOT\n${text}\nEOT`), text: `${text}\n` })),
    ...styles.map((defaultStringType) =>
      policies.map((policy) => {
        const file = stringify(
          { policies: [{ policy }] },
          { defaultStringType, defaultKeyType: "PLAIN", lineWidth: 40 },
        );
        return { name: "a.yaml", file, text: parse(file).policies[0].policy as string };
      }),
    ),
  );

  test("are read whole, with each word in its place, and fixed as they would be alone", async () => {
    await fc.assert(
      fc.asyncProperty(hosted, async ({ name, file, text }) => {
        const [region] = (await lintFile(name, file)).regions;
        expect(region!.text).toBe(text);
        for (const token of region!.syntax.tokens.filter(({ kind }) => kind === "word")) {
          const { start, end } = toFileSpan(region!, token.span);
          expect(file.slice(start, end).replace(/\\\n|\s/g, "")).toBe(token.text);
          expect(toRegionOffset(region!, start)).toBe(token.span.start);
        }
        const [fixed] = (await lintFile(name, await fixFile(name, file))).regions;
        expect(meaning(fixed!.text)).toEqual(meaning(fixPolicy(text)));
      }),
      SEEDED,
    );
  });

  test("never make a broken host throw, or point outside it", async () => {
    const debris = [
      "<<EOT\n",
      "\nEOT\n",
      "\\U",
      "\\u00",
      "*a",
      "&a ",
      "|",
      ">",
      "- ",
      ": ",
      "\n---\n",
      "!!binary ",
      "? ",
    ];
    const broken = hosted.chain(({ name, file }) => mutated(fc.constant(file), debris).map((text) => ({ name, text })));
    await fc.assert(
      fc.asyncProperty(broken, async ({ name, text }) => {
        const { findings } = await lintFile(name, text);
        const spans = findings.flatMap(({ span, fix }) => [span, ...(fix?.edits.map((edit) => edit.span) ?? [])]);
        expect(spans.filter(({ start, end }) => !(start >= 0 && start <= end && end <= text.length))).toEqual([]);
        await fixFile(name, text);
      }),
      SEEDED,
    );
  });
});

test.each([
  ["a.tf", resource(`"${'${"'.repeat(50_000)}`)],
  ["a.tf", resource(`"${"${\n".repeat(50_000)}`)],
  ["a.yaml", `${monaco("ALLOW slo:slos:read;")}deep: ${"[".repeat(50_000)}`],
])("a deeply nested %s is refused", async (name, text) => {
  expect((await lintFile(name, text)).findings.map(({ code }) => code)).toEqual(["host-syntax"]);
});
