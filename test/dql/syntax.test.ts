import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { syntaxPosition } from "../../server/dql/errors.js";
import { blankLiterals } from "../../server/dql/syntax/blank.js";
import { parseQuery } from "../../server/dql/syntax/parser.js";
import { verifyQuery } from "../../server/dql/verify.js";
import { seeded } from "../support/seeded.js";
import { evaluate, run } from "./support.js";

/** The type of each error, and the text that it points at. */
const errorsOf = (query: string, allowVariables = false) =>
  verifyQuery(query, { allowVariables }).errors.map(({ type, span }) => [type, query.slice(span?.start, span?.end)]);

describe("the parser", () => {
  it("goes on after an error, also inside a subquery", () => {
    const { pipeline, errors } = parseQuery("fetch logs | filter a == | append [fetch events | sort ,] | limit 5");
    expect(pipeline.commands.map(({ name }) => name)).toEqual(["fetch", "filter", "append", "limit"]);
    expect(errors.map(({ message }) => message)).toEqual([
      'Expected an expression, but found "|".',
      'Expected an expression, but found ",".',
    ]);
  });

  it("reads literals, comments, a byte order mark and any line ending", async () => {
    expect(await evaluate('"a\\n\\"b\\u00e9" /* note */')).toBe('a\n"bé');
    expect(await evaluate('"""a\\n"b""""')).toBe('a\\n"b"');
    expect(await evaluate("0x1F")).toBe("31");
    expect(await evaluate("2.4e2")).toBe(240);
    expect(await evaluate("-9223372036854775808")).toBe("-9223372036854775808");
    expect(await evaluate("`a\\`b`", "`a\\`b` = TRUE")).toBe(true);
    expect(errorsOf("\ufefffetch logs // all\r\n| LIMIT\u00a01 // one\r| limit 2")).toEqual([]);
  });

  it("warns of a comment that is never closed", () => {
    expect(verifyQuery("fetch logs /* a */ /* b | limit 1").notifications).toMatchObject([
      { type: "UNCLOSED_COMMENT", span: { start: 19, end: 21 } },
    ]);
    expect(verifyQuery('fetch logs | search "/*" /* a */').notifications).toEqual([]);
  });

  it("gives Grail's positions", () => {
    const query = "fetch logs\r\n| nope";
    expect(syntaxPosition(query, verifyQuery(query).errors[0]!.span!)).toEqual({
      start: { index: 14, line: 2, column: 3 },
      end: { index: 17, line: 2, column: 6 },
    });
  });

  it("answers any text with errors that have positions, and its canonical text is stable", () => {
    const words = [
      "|",
      "filter",
      "fields",
      "summarize",
      "count()",
      "a",
      "`b c`",
      "1",
      "1d",
      '"x"',
      "(",
      ")",
      "[",
      "]",
      "[]",
      "{",
      "}",
      ",",
      "by:",
      "=",
      "==",
      "-",
      "*",
      "not",
      "or",
      "@h",
      "$v",
      "in",
      "'",
      '"',
      "fetch",
    ];
    fc.assert(
      fc.property(
        fc.constantFrom("", "fetch logs | fields "),
        fc.array(fc.constantFrom(...words), { maxLength: 8 }),
        (start, parts) => {
          const { errors, canonicalQuery } = verifyQuery(start + parts.join(" "));
          for (const error of errors) expect(error.span).toBeDefined();
          if (canonicalQuery) expect(verifyQuery(canonicalQuery).canonicalQuery).toBe(canonicalQuery);
        },
      ),
      seeded(1, 3000),
    );
  });
});

describe("the checker", () => {
  it.each([
    ["", "PARSE_ERROR", ""],
    ["filter a", "PARSE_ERROR", "filter"],
    ["fetch logs | fetch logs", "PARSE_ERROR", "fetch"],
    ['fetch logs | filter a == "x', "PARSE_ERROR", '"x'],
    ["fetch logs | fields 9223372036854775808", "PARSE_ERROR", "9223372036854775808"],
    ["fetch logs | fields @7h", "PARSE_ERROR", "7h"],
    ["fetch logs | filtre a", "UNKNOWN_COMMAND", "filtre"],
    ["smartscapeNodes HOST", "NOT_SUPPORTED", "smartscapeNodes"],
    ["timeseries sum(m, rollup: total)", "NOT_SUPPORTED", "rollup: total"],
    ["fetch logs | fields getNodeName(a)", "UNKNOWN_FUNCTION", "getNodeName"],
    ["fetch logs, colour: 1", "UNKNOWN_PARAMETER", "colour"],
    ["fetch logs | fields lower()", "MISSING_PARAMETER", "lower()"],
    ["fetch logs | fields entityName(a)", "MISSING_PARAMETER", "entityName(a)"],
    ["fetch logs | filter a = 1", "INVALID_PARAMETER", "a = 1"],
    ["fetch logs | fields a desc", "INVALID_PARAMETER", "a desc"],
    ["fetch logs | filter count() > 1", "INVALID_PARAMETER", "count"],
    ["fetch logs | limit -1", "INVALID_PARAMETER", "-1"],
    ["fetch logs | fields 1M", "INVALID_PARAMETER", "1M"],
    ["fetch logs | join [fetch logs], on: {left[a] > right[a]}", "INVALID_PARAMETER", "left[a] > right[a]"],
    ["fetch logs, from: -1h, to: -2h", "INVALID_TIMEFRAME", "-1h"],
    ['fetch logs, from: "2026-02-30"', "INVALID_TIMEFRAME", '"2026-02-30"'],
    ['fetch logs | fields a + "x"', "DATATYPE_MISMATCH", 'a + "x"'],
    ["fetch logs | filter a[] > 1", "DATATYPE_MISMATCH", "a[] > 1"],
    ["fetch logs | summarize n = count() | fields lower(n)", "DATATYPE_MISMATCH", "n"],
    ["fetch logs | summarize count() | sort host", "FIELD_DOES_NOT_EXIST", "host"],
    ["timeseries avg(m) | filter host == 1", "FIELD_DOES_NOT_EXIST", "host"],
    ["fetch logs | filter a == $host", "UNRESOLVED_VARIABLE", "$host"],
    ["fetch logs | makeTimeseries sum(a), spread: t", "INVALID_PARAMETER", "sum"],
    ["fetch logs | fields round(a, 2)", "INVALID_PARAMETER", "2"],
  ])("refuses %s", (query, type, text) => {
    expect(errorsOf(query)).toEqual([[type, text]]);
  });

  it("accepts variables in an editor, and still finds other faults", () => {
    expect(
      errorsOf("fetch $table, from: $start | filter in(a, $b) and c ~ $d | limit $n:noquote | $more", true),
    ).toEqual([]);
    expect(errorsOf("fetch logs | filter nope($a)", true)).toEqual([["UNKNOWN_FUNCTION", "nope"]]);
  });

  it("lists what a query reads", () => {
    expect(verifyQuery("fetch logs | append [timeseries avg(m)] | fields entityName(dt.entity.host)").objects).toEqual([
      "logs",
      "metrics",
      "dt.entity.host",
    ]);
  });
});

it("names a column by its canonical text", async () => {
  const { columns } = await run(
    'data record() | fields a[]*b[], IN(t,"a","b"), round(x,decimals : 1), (a+1)*2.0, not a==true, {a, alias: b}, `c d`',
  );
  expect(columns).toEqual([
    "a[] * b[]",
    'in(t, {"a", "b"})',
    "round(x, decimals:1)",
    "(a + 1) * 2.0",
    "NOT a == TRUE",
    "b",
    "c d",
  ]);
});

it.each([
  ["concat(a,b)", "concat(a, b)"],
  ["timeframe(a, to: b)", "timeframe(from:a, to:b)"],
  ['matchesValue(a, "x", "y", caseSensitive: true)', 'matchesValue(caseSensitive:TRUE, a, {"x", "y"})'],
  ["entityName(dt.entity.host)", "dt.entity.host.name"],
  ['entityAttr(a, "tags", type: "dt.entity.service")', "dt.entity.service.tags"],
  ['parse(a, "LD (INT:port)?")', "port"],
  ['parse(a, "WORD:host INT:port")', "parsed_record"],
  ['parseAll(a, "WORD:host INT:port")', "parsed_records"],
])("names the column of %s", async (expression, name) => {
  expect((await run(`data record() | fields ${expression}`)).columns).toEqual([name]);
});

it("blanks literals and comments, also in a broken query", () => {
  expect(blankLiterals('fetch logs, from:-2h // for ann\n| filter card == "4111" or pin == 1234')).toBe(
    "fetch logs, from:-2h | filter card == ? or pin == ?",
  );
  expect(blankLiterals("filter a == 'secret' or b == \"secret")).toBe("filter a == ? or b == ?");
});

describe("advice", () => {
  it.each([
    ["logs | limit 1", "A query starts with `fetch`"],
    ["fetch logs | where a == 1", "Did you mean `filter`?"],
    ["fetch logs | sumarize count()", "Did you mean `summarize`?"],
    ['fetch logs | filter contians(a, "x")', "Did you mean `contains`?"],
    ["fetch logs | summarize total = count() | sort Total", "Did you mean `total`?"],
    ["fetch logs | summarize count() | sort count() desc", "in backticks: `count()`"],
    ["fetch logs | summarize count() by a", "by: {a, b}"],
    ["fetch logs | summarize count(), by: a, b", "by: {a, b}"],
    ["fetch logs | filter a && b", "Write `and`"],
    ["fetch logs | filter a || b", "Write `or`"],
    ["fetch logs | filter !a", "write `not`"],
    ['fetch logs | filter a contains "x"', 'contains(x, "text")'],
    ['fetch logs | filter a in ("x", "y")', "in(x, {a, b})"],
    ["fetch logs | filter a in [1, 2]", "in(x, {a, b})"],
    ["fetch logs | limit 1\nfetch spans", "Only one query"],
    ["fetch logs, from: 1h", "from: -1h"],
    ["timeseries sum(http-requests)", "backticks"],
  ])("says how to correct %s", (query, advice) => {
    expect(verifyQuery(query).errors[0]?.message).toContain(advice);
  });

  it.each([
    ["fetch logs | filter a == null", "isNull"],
    ['fetch logs | filter timestamp > "2026-01-01"', "toTimestamp"],
    ["fetch logs | sort a | fieldsAdd t = timestamp | filter t > -1h", "now() - 1h"],
    ["fetch spans | fields duration | filter duration > 1000", "500ms"],
    ["fetch logs | filter elapsed > 1s", "stored as JSON"],
    ['fetch spans | filter trace.id != "ab"', "toUid"],
    ['fetch spans | filter in(trace.id, {"ab", "cd"})', "toUid"],
    ["fetch logs | filter trace.id in [fetch spans | fields trace.id]", "toUid"],
    ["fetch logs | join [fetch spans], on: {trace.id}", "toUid"],
    ["fetch logs | joinNested s = [fetch spans], on: {trace.id}", "toUid"],
    ["fetch logs | lookup [fetch spans], sourceField: trace.id, lookupField: trace.id", "toUid"],
    ["fetch logs | fields lookup([fetch spans], sourceField: trace.id, lookupField: trace.id)", "toUid"],
    ['fetch logs | parse content, "IPADDR:a" | filter a == "10.0.0.1"', "toIp"],
    ['fetch logs | summarize n = count() | filter n > "1"', "toLong"],
  ])("warns that %s cannot match", (query, advice) => {
    expect(verifyQuery(query)).toMatchObject({
      valid: true,
      notifications: [{ severity: "WARNING", message: expect.stringContaining(advice) }],
    });
  });

  it.each([
    'fetch logs | filter a == 1 and a == "1" and timestamp > now() - 1h and stringLength(a) > 1.5',
    'fetch spans | filter duration > 1s and in(trace.id, array(toUid("ab"), null))',
    "fetch spans | fieldsAdd duration = coalesce(a, b) | filter duration > 1000",
    "fetch logs | join [fetch spans], on: {a} | filter right.duration > 1s",
    "fetch logs | append [fetch spans] | filter duration > 1s",
    "fetch logs | fieldsAdd r = record(d = 1s) | fieldsFlatten r | filter r.d == 1s",
    "fetch spans | fieldsRename d = duration | filter d > 1s",
    "fetch logs | filter trace.id in [fetch spans | fields toString(trace.id)]",
  ])("has no warning for %s", (query) => {
    expect(verifyQuery(query)).toMatchObject({ valid: true, notifications: [] });
  });
});
