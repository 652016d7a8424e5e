import { describe, expect, test } from "vitest";
import { applyEdits } from "../../../server/policy/lint/fix.js";
import { toDiagnostics } from "../../../server/policy/syntax/finding.js";
import { parseBoundary, parsePolicy } from "../../../server/policy/syntax/parser.js";
import { underlined, unmarked } from "./texts.js";

const W = "ALLOW a:b:c WHERE";
const valueIn = (literal: string, template = false) =>
  parsePolicy(`${W} x:y IN (${literal});`, { template }).statements[0]!.conditions[0]!.values[0]!;

function check(parse: typeof parsePolicy | typeof parseBoundary, marked: string, code: string, fixed?: string) {
  const text = unmarked(marked);
  const { findings } = parse(text);
  expect(underlined(text, findings)).toBe(marked);
  expect(findings.map((finding) => finding.code)).toEqual([code]);
  expect(findings[0]!.fix && applyEdits(text, findings[0]!.fix.edits)).toBe(fixed);
}

describe("a policy", () => {
  test("has statements, comments and tokens with their spans", () => {
    const text = `// top\nallow a:b:c, d:e:f where x:y not in ('1', "2") And z:z Not startsWith "p"; DENY g:h:i WHERE null;`;
    const { statements, comments, tokens, findings } = parsePolicy(text);
    const shown = ({ span }: any) => text.slice(span.start, span.end);
    expect(findings).toEqual([]);
    expect(comments.map(shown)).toEqual(["// top"]);
    expect(statements.map(({ effect, permissions }) => [effect, ...permissions.map(shown)])).toEqual([
      ["ALLOW", "a:b:c", "d:e:f"],
      ["DENY", "g:h:i"],
    ]);
    expect(statements[0]!.conditions.map((condition) => [shown(condition), condition.operator!.kind])).toEqual([
      [`x:y not in ('1', "2")`, "NOT IN"],
      ['z:z Not startsWith "p"', "NOT STARTSWITH"],
    ]);
    expect(shown(statements[1])).toBe("DENY g:h:i WHERE null;");
    expect(
      tokens
        .slice(0, 8)
        .map((token) => token.role ?? token.kind)
        .join(" "),
    ).toBe("keyword permission , permission keyword attribute operator operator");
  });

  test("counts bare permissions as part of their statement", () => {
    const { statements } = parsePolicy("ALLOW a:b:c; DENY d:e:f; g:h:i; j:k:l, m:n:o;");
    expect(statements.map(({ effect, permissions }) => [effect, permissions.length])).toEqual([
      ["ALLOW", 1],
      ["DENY", 4],
    ]);
  });

  test.each<[string, string, string?]>([
    ["ALLOW ⟦a:b:c⟧ DENY d:e:f;", "missing-semicolon", "ALLOW a:b:c; DENY d:e:f;"],
    ["ALLOW ⟦a:b:c⟧ // end", "missing-semicolon", "ALLOW a:b:c; // end"],
    ["ALLOW a:b:c; ⟦d:e:f⟧;", "bare-permission", "ALLOW a:b:c, d:e:f;"],
    [`${W} x:⟦ ⟧y = "1";`, "space-in-name", `${W} x:y = "1";`],
    ["ALLOW⟦\u00a0⟧a:b:c;", "no-break-space", "ALLOW a:b:c;"],
    [`${W} x:y = "1"; ⟦d:e:f⟧;`, "ambiguous-continuation", `${W} x:y = "1"; ALLOW d:e:f;`],
    [`${W} null; ⟦d:e:f⟧;`, "ambiguous-continuation", `${W} null; ALLOW d:e:f;`],
    ['DENY a:b:c; ⟦d:e:f⟧ WHERE x:y = "1";', "ambiguous-continuation", 'DENY a:b:c; DENY d:e:f WHERE x:y = "1";'],
    [`${W} x:y = "1" ⟦or⟧ x:y = "2";`, "no-or", `${W} x:y = "1";\n${W} x:y = "2";`],
    [`${W} x:y = ⟦“a b”⟧;`, "typographic-quotes", `${W} x:y = "a b";`],
    [`${W} x:y = ⟦"a”⟧;`, "typographic-quotes", `${W} x:y = "a";`],
    [`${W} x:y = ⟦‘a’⟧;`, "typographic-quotes", `${W} x:y = 'a';`],
    ["⟦#⟧ it's; a note\nALLOW a:b:c;", "comment-style", "// it's; a note\nALLOW a:b:c;"],
    ["ALLOW a:b:c; ⟦--⟧ note", "comment-style", "ALLOW a:b:c; // note"],
    ["⟦/*⟧ a\nb */ ALLOW a:b:c;", "comment-style"],
    [`${W} x:y ⟦==⟧ "1";`, "unknown-operator", `${W} x:y = "1";`],
    [`${W} x:y ⟦not starts  with⟧ "1";`, "unknown-operator", `${W} x:y NOT STARTSWITH "1";`],
    [`${W} x:y ⟦NOT MATCH⟧ ("1");`, "unknown-operator"],
    [`${W} x:y ⟦contains⟧ "1";`, "unknown-operator"],
    [`${W} x:y ⟦ın⟧ ("1");`, "unexpected-token"],
    [`${W} x:y = ⟦team-a⟧;`, "unquoted-value", `${W} x:y = "team-a";`],
    [`${W} x:y IN ⟦"1", "2"⟧;`, "expected-list", `${W} x:y IN ("1", "2");`],
    [`${W} x:y = ⟦("1")⟧;`, "expected-string", `${W} x:y = "1";`],
    [`${W} x:y=⟦("1", "2")⟧;`, "expected-string", `${W} x:y IN("1", "2");`],
    [`${W} x:y STARTSWITH ⟦("1", "2")⟧;`, "expected-string"],
    [`${W} x:y IN ⟦( )⟧;`, "empty-list"],
    [`${W} x:y IN ("1" ⟦"2"⟧);`, "missing-comma", `${W} x:y IN ("1", "2");`],
    ["ALLOW a:b:c ⟦d:e:f⟧;", "missing-comma", "ALLOW a:b:c, d:e:f;"],
    [`${W} x:y IN ("1"⟦,⟧);`, "unexpected-token", `${W} x:y IN ("1");`],
    [`${W} x:y IN ("1"⟦;⟧`, "unexpected-token"],
    [`${W} x:y = "1" ⟦z:z⟧ = "2";`, "unexpected-token", `${W} x:y = "1" AND z:z = "2";`],
    [`${W} x:y = "1" ⟦AND⟧\nDENY d:e:f;`, "unexpected-token"],
    [`${W} null ⟦AND⟧ x:y = "1";`, "unexpected-token"],
    ["ALLOW a:b:c ⟦WHERE⟧", "unexpected-token"],
    ['ALLOW a:b:c; ⟦WHERE⟧ x:y = "1";', "unexpected-token", 'ALLOW a:b:c WHERE x:y = "1";'],
    ["⟦ALOW⟧ a:b:c; DENY d:e:f;", "unexpected-token", "ALLOW a:b:c; DENY d:e:f;"],
    ["⟦a:b:c⟧;", "unexpected-token"],
    ["ALLOW a:b:c;⟦;⟧", "unexpected-token", "ALLOW a:b:c;"],
    [`${W} x:y = ⟦"1;⟧\nDENY d:e:f;`, "unclosed-string"],
    [`${W} x:y = ⟦"1\\";⟧`, "unclosed-string"],
    ["ALLOW ⟦\u200b⟧a:b:c;", "unexpected-character"],
    [`${W} x:y = "a⟦\0⟧";`, "unexpected-character"],
    ["// ⟦\ud83d⟧\nALLOW a:b:c;", "unexpected-character"],
    [`${W} x:y = "a⟦\${var.x}⟧";`, "invalid-placeholder"],
    [`${W} x:y = "⟦\${bindparam:x}⟧";`, "invalid-placeholder", `${W} x:y = "\${bindParam:x}";`],
    [`${W} x:y = "⟦\${global:user}⟧";`, "invalid-placeholder"],
    [`${W} x:y = ⟦"\${global:userGroup}"⟧;`, "invalid-placeholder"],
    [`${W} x:y IN (⟦"a\${global:userGroup}"⟧);`, "invalid-placeholder"],
  ])("reports %j", (marked, code, fixed) => check(parsePolicy, marked, code, fixed));

  test("reports every error at once, and keeps the sound statements", () => {
    const marked = `${W} x:y ⟦==⟧ ⟦a⟧ ⟦OR⟧ z:z IN ⟦()⟧;\nALLOW ⟦;⟧\nDENY d:e:f;\n${W} x:y ⟦AND⟧ z:z = ⟦1⟧;`;
    const { findings, statements, text } = parsePolicy(unmarked(marked));
    expect(underlined(text, findings)).toBe(marked);
    expect(statements.map((statement) => statement.partial ?? false)).toEqual([true, true, false, true]);
  });
});

describe("a value", () => {
  test.each([
    [String.raw`"a\"b\\c\n"`, 'a"b\\cn'],
    [`'a"b // c;'`, 'a"b // c;'],
    ['"\\${bindParam:x}"', "${bindParam:x}"],
    ['"$5 {x} %{y} “z”"', "$5 {x} %{y} “z”"],
    ['""', ""],
  ])("%s is literal text", (literal, text) => {
    expect(valueIn(literal)).toMatchObject({ text, parts: [{ kind: "text", text }] });
  });

  test("has its placeholders as parts", () => {
    expect(valueIn('"a-${bindParam:team}${global:userId}"').parts).toEqual([
      { kind: "text", text: "a-" },
      { kind: "parameter", name: "team" },
      { kind: "global", name: "userId" },
    ]);
  });
});

describe("a boundary", () => {
  test("ends a condition at a semicolon, a line end or the end", () => {
    const { conditions, findings } = parseBoundary('a:b = "1"; a:b IN (\n"2"\n) // note\r\nc:d\n= "3"');
    expect(findings).toEqual([]);
    expect(conditions.map(({ values }) => values[0]!.text)).toEqual(["1", "2", "3"]);
  });

  test.each<[string, string, string?]>([
    ['a:b = "1" ⟦c:d⟧ = "2"', "unexpected-token", 'a:b = "1"; c:d = "2"'],
    ['a:b = "1"\n⟦AND⟧ c:d = "2"', "unexpected-token", 'a:b = "1"\n; c:d = "2"'],
    ['a:b = "1" ⟦OR⟧ a:b = "2"', "no-or", 'a:b = "1" ; a:b = "2"'],
    ['a:b ⟦=⟧\nc:d = "2"', "unexpected-token"],
    ['⟦ALLOW⟧ a:b:c;\nc:d = "2"', "unexpected-token"],
  ])("reports %j", (marked, code, fixed) => check(parseBoundary, marked, code, fixed));
});

describe("a template", () => {
  test.each([
    `${W} x:y = "\${lookup(var.a, "b", "\${c}")}";`,
    `${W} x:y IN (\${join(",", formatlist("\\"%s\\"", var.names))});`,
    `${W} x:y IN \${local.list} AND \${local.more};`,
    `${W} x:y IN (%{ for name in var.names ~}"\${name}",%{ endfor ~});`,
    "ALLOW storage:${var.table}:read, ${var.others} ${var.where};",
    "%{ if var.open }ALLOW%{ else }DENY%{ endif } a:b:c;",
    "%{ for t in var.tables ~}\nALLOW a:b:c;\n%{ endfor ~}\n${var.extra}\nDENY d:e:f;",
  ])("accepts %j, which is otherwise refused", (text) => {
    expect(parsePolicy(text, { template: true }).findings).toEqual([]);
    expect(parsePolicy(text).findings.map((finding) => finding.severity)).toContain("error");
  });

  test("reads $${…} as a placeholder, and %%{ as text", () => {
    expect(valueIn('"$${bindParam:x}${var.y}%%{z}"', true).parts).toEqual([
      { kind: "parameter", name: "x" },
      { kind: "unknown" },
      { kind: "text", text: "%{z}" },
    ]);
  });

  test("still reports what no template can mend", () => {
    const marked = `\${var.extra}\n${W} x:y ⟦==⟧ "\${var.x}$⟦\${team}⟧";`;
    expect(underlined(unmarked(marked), parsePolicy(unmarked(marked), { template: true }).findings)).toBe(marked);
  });
});

test("a diagnostic counts lines and UTF-16 columns from 1, with any line end", () => {
  const text = `// a\r\n// b\r${W} x:y = "😀" OR x:y = "";`;
  expect(toDiagnostics(text, parsePolicy(text).findings)).toMatchObject([
    { severity: "ERROR", line: 3, column: 30, endLine: 3, endColumn: 32, helpUrl: "docs/lint-rules.md#no-or" },
  ]);
});
