import { describe, expect, test } from "vitest";
import { findText, likeTest, phraseTest, wildcardTest } from "../../server/dql/functions/text-search.js";
import { evaluate, recordsOf } from "./support.js";

const TIME = 'toTimestamp("2027-01-01T03:04:05.678Z")';

test.each<[string, unknown]>([
  ['if(null, "a", else: "b")', "b"],
  ['if(false, "a")', null],
  ["coalesce(null, 2, 3)", "2"],
  ['in(1, {"1", 1.0})', true],
  ['in(array("a", "b"), array("c", "b"))', true],
  ['in("1", 1, 2)', false],
  ['contains("Hello", "ELL")', false],
  ['contains("Hello", "ELL", caseSensitive: false)', true],
  ['matchesValue("Österreich", "österreich")', false],
  ['matchesValue(array("Java", "Go"), "x", "JA*A")', true],
  ['matchesValue("a*b", "a*%", wildcard: "%")', true],
  ['matchesPhrase("Dynatrace", "Dyna")', false],
  ['matchesPhrase("Dynatrace", "dyna*")', true],
  ['matchesPhrase("from 192.168.0.123", "192.168.0.1")', false],
  ['matchesPhrase("in DQL now", "D*L")', true],
  ['matchesPhrase("Dynatrace Query Language", "D*L")', false],
  ['like("a😀c.", "a_c%")', true],
  ['concat("a", null, 1, 2.0, delimiter: "-")', "a-1-2.0"],
  ['substring("abcdef", from: 1, to: -2)', "bcd"],
  ['indexOf("abab", "b", from: -2)', "3"],
  ['lastIndexOf("abab", "ab", from: 1)', "0"],
  ['splitString("a,,b", ",")', ["a", "", "b"]],
  ['replaceString("aaa", "aa", "$&")', "$&a"],
  ['decodeUrl(encodeUrl("a b&ü"))', "a b&ü"],
  ['toLong("9223372036854775807")', "9223372036854775807"],
  ['toLong("9223372036854775808")', null],
  ["toLong(-3.9)", "-3"],
  ['toDouble("")', null],
  ['asLong("1")', null],
  ['toString(toIp("::FFFF:1.2.3.4"))', "::ffff:102:304"],
  ['toString(ipMask("10.1.2.3", 16))', "10.1.0.0"],
  ["round(2.346, decimals: 2)", 2.35],
  ["round(1250, decimals: -2)", "1300"],
  ["bin(-1, 10)", "-10"],
  ["sqrt(-1)", null],
  [`toString(bin(${TIME}, 1h))`, "2027-01-01T03:00:00.000000000Z"],
  [`formatTimestamp(${TIME}, format: "YYYY-'W'ww EEE MMM d h:mm:ss.SSS a")`, "2026-W53 Fri Jan 1 3:04:05.678 AM"],
  [`formatTimestamp(${TIME}, format: "yy-MM-dd HH XXX", timezone: "America/New_York")`, "26-12-31 22 -05:00"],
  [`getHour(${TIME}, timezone: "Asia/Kolkata")`, "8"],
  ["timestamp(2026, 2, 30, 0, 0, 0)", null],
  ['duration(1.5, "s") == 1500ms', true],
  ["toDuration(timeframe(from: -2h)) == 2h", true],
  ["arrayAvg(array(1, null, 2))", 1.5],
  ["arrayLast(array(1, 2, null))", "2"],
  ['arraySort(array(1, null, 3), direction: "descending")', ["3", "1", null]],
  ["arrayDelta(array(1, 4, null, 2))", [null, 3, null, 0]],
  ['parse("1 2", "INT:a")', "1"],
  ['parseAll("a1 b22", "INT:n")', ["1", "22"]],
  ['replacePattern("from 10.0.0.1 to ::1", "IPADDR", "x")', "from x to x"],
  ['matchesPattern("12a", "INT")', false],
])("%s", async (expression, expected) => {
  expect(await evaluate(expression)).toEqual(expected);
});

test.each([
  ['formatTimestamp(now(), locale: "de")', "locale"],
  ['formatTimestamp(now(), format: "G")', "`G`"],
  ['getHour(now(), timezone: "Mars/Olympus")', "Mars/Olympus"],
  [`replaceString("${"a".repeat(9000)}", "a", "${"b".repeat(9000)}")`, "dqlValueBytes"],
])("refusal %# names its cause", async (expression, cause) => {
  await expect(evaluate(expression)).rejects.toThrow(cause);
});

describe("aggregates", () => {
  const data = "data record(x = 4), record(x = null), record(x = 1), record(x = 1), record(x = 10)";

  test.each<[string, unknown]>([
    ["count()", "5"],
    ["countIf(x > 1)", "2"],
    ["countDistinct(x)", "3"],
    ["sum(x)", "16"],
    ["avg(x)", 4],
    ["median(x)", 2.5],
    ["percentile(x, 100)", 10],
    ["variance(x)", 18],
    ['max(if(x == 4, "a", else: x))', null],
    ['takeMax(if(x == 4, "a", else: x))', "a"],
    ["takeLast(x)", "10"],
    ["collectDistinct(array(x, 1), expand: true, maxLength: 2)", ["4", "1"]],
  ])("%s", async (call, expected) => {
    expect(await recordsOf(`${data} | summarize result = ${call}`)).toEqual([{ result: expected }]);
  });

  test.each(["collectArray(x)", "countDistinct(x)", "median(x)"])(
    "%s counts against the query's memory",
    async (call) => {
      const logs = Array.from({ length: 20_000 }, (_, x) => ({
        timestamp: Date.parse("2026-03-18T11:30Z") * 1000,
        bucket: "b",
        fields: { x },
      }));
      const summarize = (aggregate: string) =>
        recordsOf(`fetch logs | summarize ${aggregate}`, { logs }, { limits: { dqlMemoryBytes: 200_000 } });
      await expect(summarize(call)).rejects.toThrow("dqlMemoryBytes");
      expect(await summarize("n = max(x)")).toEqual([{ n: "19999" }]);
    },
  );
});

function wordsOver(alphabet: string, length: number): string[] {
  return length === 0
    ? [""]
    : ["", ...wordsOver(alphabet, length - 1).flatMap((word) => [...alphabet].map((letter) => letter + word))];
}

test("the searches agree with regular expressions on all short texts", () => {
  const texts = wordsOver("ab ", 4);
  for (const pattern of wordsOver("ab *", 4)) {
    const whole = new RegExp(`^${pattern.replaceAll("*", ".*")}$`);
    const like = new RegExp(`^${pattern.replaceAll("*", ".*").replaceAll(" ", ".")}$`);
    const phrase = new RegExp(pattern.replace(/^\w/, "\\b$&").replace(/\w$/, "$&\\b").replaceAll("*", "\\w*"));
    const accepted = (regex: RegExp) => texts.filter((text) => regex.test(text));
    expect(texts.filter(wildcardTest(pattern, "*")), pattern).toEqual(accepted(whole));
    expect(texts.filter(likeTest(pattern.replaceAll("*", "%").replaceAll(" ", "_"))), pattern).toEqual(accepted(like));
    expect(texts.filter(phraseTest(pattern)), pattern).toEqual(accepted(phrase));
  }
});

test("a long, repetitive text is found where it overlaps itself", () => {
  const part = `${"ab".repeat(100)}a`;
  expect(findText(`abb${"ab".repeat(200)}`, part, 0, (index) => index > 3)).toBe(5);
  expect(findText("ab".repeat(200), `${part}a`)).toBe(-1);
});
