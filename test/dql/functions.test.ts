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
  ['splitByPattern("", "INT")', []],
  ['substring("a😀b", from: 2)', "?b"],
  ['punctuation("[a] b: c!", count: 4, withSpace: true)', "[]_:"],
  ['levenshteinDistance("kitten", "sitting")', "3"],
  [String.raw`escape("it's \"é\"\t\u000b")`, String.raw`it\'s \"\u00e9\"\t\x0b`],
  [String.raw`unescape("""\x41\u00e9\v\\n\q""")`, "Aé\v\\n\\q"],
  ['encodeBase64("né")', "bsOp"],
  ['encodeBase16(decodeBase64ToBinary("bsOp"))', "6ec3a9"],
  ['decodeBase16ToString("6EC3A9")', "né"],
  ['decodeBase16ToString("ff")', null],
  ['decodeBase64ToString("not base 64!")', null],
  ['hexStringToNumber("0X1f")', "31"],
  ["numberToHexString(255, minLength: 4)", "00ff"],
  ['hashMd5("abc")', "900150983cd24fb0d6963f7d28e17f72"],
  ['hashSha1("abc")', "a9993e364706816aba3e25717850c26c9cd0d89d"],
  ['substring(hashSha256("abc"), to: 16)', "ba7816bf8f01cfea"],
  ['substring(hashSha512("abc"), to: 16)', "ddaf35a193617aba"],
  ['jsonField(""" {"a.b": 9007199254740993}""", "a.b")', "9007199254740993"],
  ['jsonField("""got {x} {"a": 1}""", "a")', null],
  ['jsonField("""got {x} {"a": 1}""", "a", seek: true)', "1"],
  [`jsonPath("""{"a": [0, {"b c": true}]}""", "$.a[1]['b c']")`, true],
  ['jsonPath("""{"a": 1}""", "$.a.b")', null],
  ['toLong(array("5", "6"))', "5"],
  ["toDouble(array())", null],
  ['toDouble(ip("0.0.1.1"))', 257],
  ["toBoolean(0.25)", false],
  ['toUid("123E4567-E89B-12D3-A456-426614174000")', "123e4567-e89b-12d3-a456-426614174000"],
  ["uid128(1, -1)", "0000000000000001ffffffffffffffff"],
  ["type(uuid(1, 2), withSubtype: true)", "uid/uuid"],
  ['toSmartscapeId("HOST-00000000000000FF") == smartscapeId("HOST", 255)', true],
  ['toSmartscapeId("web-1")', null],
  ['ipIn(array("8.8.8.8", "10.2.3.4"), "10.0.0.0/8", "::1")', true],
  ['ipIn("11.0.0.0", array("10.0.0.0/8", "::/0"))', false],
  ['ipIsPrivate(array("172.31.0.1", "172.32.0.1", "fd00::1")[])', [true, false, true]],
  ['ipIsPublic(array("8.8.8.8", "::1", "169.254.0.9", "x")[])', [true, false, false, false]],
  ['isIpV4(array("10.0.0.1", "::1", "10.0.0.")[])', [true, false, false]],
  ["round(-0.4)", 0],
  ["bin(12, 10, at: 3)", "3"],
  [`bin(${TIME}, 1d, at: 6h)`, "2026-12-31T06:00:00.000000000Z"],
  ["range(-1.5, 2)", { start: -2, end: 0 }],
  [`formatTimestamp(${TIME})`, "2027-01-01T03:04:05.678000000"],
  [`formatTimestamp(${TIME}, interval: 1h, format: "e Q HH:mm", locale: "en-GB")`, "5 1 03:00"],
  ['arraySum(array(1, "5", 2))', 3],
  ["arraySum(array(null))", 0],
  ["arrayAvg(array(null))", 0],
  ["arrayDistinct(array(9, 4, 9, 6))", ["4", "6", "9"]],
  ["arrayConcat(array(1), missing, array(null))", ["1", null]],
  ["arrayConcat(missing)", null],
  ["arrayCumulativeSum(array(null, 4, null, 1))", [null, 4, 4, 5]],
  ['arrayCumulativeSum(array(4, "1"))', null],
  ["arrayDiff(array(9, 4, null, 6, 8))", [null, "-5", null, null, "2"]],
  ["arrayDiff(array(now(), now() + 5ns))", [null, "5"]],
  ["arrayMovingAvg(array(4, 8, null, null, 1), 2)", [4, 6, 8, null, 1]],
  ["arrayMovingSum(array(4, 8, 1, 2), 3)", [4, 12, 13, 11]],
  ["arrayMovingMin(array(4, 8, 9), 2)", [4, 4, 8]],
  ["arrayMovingMax(array(9, 8, 4), 2)", [9, 9, 8]],
])("%s", async (expression, expected) => {
  expect(await evaluate(expression)).toEqual(expected);
});

test.each([
  ['formatTimestamp(now(), locale: "de")', "locale"],
  ['substring("abc", 1, 2)', "needs its name, as in `from: …`"],
  ['jsonPath("{}", "$.a[*]")', "`[*]`"],
  ["arrayMovingSum(array(1), 61)", "from 1 to 60"],
  [`levenshteinDistance("${"a".repeat(10_001)}", "${"b".repeat(10_001)}")`, "product of the two lengths"],
  ['formatTimestamp(now(), format: "HH[:mm]")', "`[`"],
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
    ["sum(x)", 16],
    ["avg(x)", 4],
    ["median(x)", 2.5],
    ["percentile(x, 100)", 10],
    ["variance(x)", 13.5],
    ["percentiles(x, 0, 50)", [1, 2.5]],
    ["percentRank(x, 4)", 0.5],
    ["median(now() + 1ns * (2 * x)) - now()", "5"],
    ["round(correlation(x, 3 - 2 * x), decimals: 9)", -1],
    ["correlation(x, 1)", null],
    ["max(if(x == 4, 4.5, else: x))", 10],
    ["max(array(x))", null],
    ["first(x)", "4"],
    ["collectArray(array(array(x)), expand: true, maxLength: 1)", ["4"]],
    ['max(if(x == 4, "a", else: x))', null],
    ['takeMax(if(x == 4, "a", else: x))', "a"],
    ["takeLast(x)", "10"],
    ["collectDistinct(array(x, 1), expand: true, maxLength: 2)", ["4", "1"]],
    ["collectArray(x)", ["4", null, "1", "1", "10"]],
    ["collectDistinct(x)", ["4", null, "1", "10"]],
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
