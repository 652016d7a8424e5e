import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { lintBoundary, lintPolicy } from "../../server/policy/lint/lint.js";

const read = (path: string) => JSON.parse(readFileSync(`vscode-extension/${path}`, "utf8"));
const { grammars, snippets } = read("package.json").contributes;

await oniguruma.loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma as any),
  loadGrammar: async (scope) => read(grammars.find(({ scopeName }: any) => scopeName === scope).path),
});

/** Each piece of text that has a scope, with the first two parts of its innermost one. */
async function scopes(scope: string, text: string) {
  const grammar = (await registry.loadGrammar(scope))!;
  const found: Record<string, string> = {};
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    for (const { startIndex, endIndex, scopes } of tokens)
      if (scopes.length > 1) found[line.slice(startIndex, endIndex)] = scopes.at(-1)!.split(".").slice(0, 2).join(".");
    state = ruleStack;
  }
  return found;
}

test("colours a DQL query", async () => {
  expect(
    await scopes("source.dql", 'fetch logs, from: -2h // note\n| filter in(host.name, $host) and a == "b"'),
  ).toMatchObject({
    fetch: "keyword.control",
    from: "variable.parameter",
    "2h": "constant.numeric",
    "// note": "comment.line",
    filter: "keyword.control",
    in: "entity.name",
    "host.name": "variable.other",
    $host: "variable.language",
    and: "keyword.operator",
    b: "string.quoted",
  });
});

test("colours a policy", async () => {
  const text = `allow storage:user.events:read Where storage:frontend.name startsWith "a//\\"\${bindParam:b}" OR x; // c`;
  expect(await scopes("source.grail-policy", text)).toMatchObject({
    allow: "keyword.control",
    "storage:user.events:read": "entity.name",
    Where: "keyword.other",
    "storage:frontend.name": "variable.other",
    startsWith: "keyword.operator",
    "a//": "string.quoted",
    '\\"': "constant.character",
    "bindParam:b": "variable.parameter",
    OR: "invalid.illegal",
    "// c": "comment.line",
  });
});

test("an open string ends with its line, and a keyword inside a name is none", async () => {
  const found = await scopes("source.grail-boundary", 'storage:host.name = "a\nshared:in-app IN ("b")');
  expect(found).toMatchObject({ "shared:in-app": "variable.other", IN: "keyword.operator" });
});

test("colours a Markdown fence, and nothing after it", async () => {
  const found = await scopes(
    "markdown.grail.codeblock",
    "```grail-policy\nALLOW a:b:c\n```\nDENY\n~~~boundary\nd:e\n~~~",
  );
  expect(found).toMatchObject({ ALLOW: "keyword.control", "d:e": "variable.other" });
  expect(found).not.toHaveProperty("DENY");
});

test("every snippet, with its defaults, is free of errors and warnings", () => {
  for (const { language, path } of snippets) {
    for (const { body } of Object.values<any>(read(path))) {
      const defaults: Record<string, string> = {};
      const text = body
        .join("\n")
        .replace("$CURRENT_YEAR", "2999")
        .replace(/\$\{(\d)[:|]([^,}]*)[^}]*\}/g, (_: string, stop: string, value: string) => (defaults[stop] = value))
        .replace(/\$(\d)/g, (_: string, stop: string) => defaults[stop])
        .replace("\\$", "$");
      const { findings } = (language === "grail-policy" ? lintPolicy : lintBoundary)(text);
      expect(
        findings.filter(({ severity }) => severity === "error" || severity === "warning"),
        text,
      ).toEqual([]);
    }
  }
});
