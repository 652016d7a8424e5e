import { expect, test } from "vitest";
import { textOf } from "../../server/dql/functions/conversion.js";
import { DEFAULT_DQL_LIMITS } from "../../server/dql/limits.js";
import { compilePattern, compileProgram } from "../../server/dql/patterns/compile.js";
import { TimeZone } from "../../server/dql/values/time.js";
import { NOW, recordsOf } from "./support.js";

const context = { now: BigInt(NOW) * 1000n, timeZone: new TimeZone(), limits: DEFAULT_DQL_LIMITS };

test.each<[string, string, string[] | null]>([
  ["LD 'port ' INT:port", "from a port 22 ssh2", ["22"]],
  ["ld:a ':' INT:b", "x:y:1", ["x:y", "1"]],
  ["LD:a EOL LD:b", "one\ntwo\nthree", ["one", "two"]],
  ["LD 'b'", "a\nb", null],
  ["DATA:a 'b'", "a\nb", ["a\n"]],
  ["LD:a 'x'", "x", null],
  ["LD*:a 'x'", "x", [""]],
  ["LD{2,3}:a ','", "abcd,", null],
  ["WORD:a SPACE? (INT:b | ALPHA:c) EOS", "a_1 xy", ["a_1", "null", "xy"]],
  ["(WORD '::' WORD):service '::' WORD", "AWS::S3::Bucket", ["AWS::S3"]],
  ["'A' ('_' LD:tag)? '_DB'", "A_DB", ["null"]],
  ["[!,]+:a ',' [a-c]{2}:'b.c'", "x y,abc", ["x y", "ab"]],
  ["DQS:a SQS:b STRING:c", String.raw`"a\"b"'c'd-e f`, ['a"b', "c", "d-e"]],
  ["INT:a", "2147483648", null],
  ["LONG:a ' ' DOUBLE:b ' ' BOOLEAN:c", "2147483648 -1.5e1 TRUE", ["2147483648", "-15.0", "true"]],
  ["IPADDR:a ':' INT ' ' IPADDR:b", "10.0.0.1:80 2001:db8::1: closed", ["10.0.0.1", "2001:db8::1"]],
  ["IPV4:a", "10.0.0.256", null],
  ["HTTPDATE:t", "10/Oct/2025:13:55:36 -0700", ["2025-10-10T20:55:36.000000000Z"]],
  ["JSONTIMESTAMP:t", "2025-01-02T03:04:05.678Z", ["2025-01-02T03:04:05.678000000Z"]],
  ["TIMESTAMP('MMM d HH:mm:ss', timezone='Europe/Vienna'):t", "Jul  1 12:00:00", ["2026-07-01T10:00:00.000000000Z"]],
  ["TIMESTAMP('S'):t", "1500", ["1970-01-01T00:00:01.500000000Z"]],
  ["TIMESTAMP:t", "2025-02-30 00:00:00", null],
  ["DATA JSON:j", 'a {b} {"n": 9007199254740993, "l": [1.0, null]} c', ['{"n":9007199254740993, "l":[1.0, null]}']],
  ["JSON{INT:a, STRING:b}(flat=true)", '{"a": "7", "b": 1, "c": 2}', ["7", "1"]],
  ["JSON{INT+:a}:j", "{}", null],
  ["JSON_ARRAY(strict=false):a", "['x', y]", ['["x", "y"]']],
  ["KVP{WORD:key '=' (INT:valueInt | WORD:valueText) ' '?}:p", "a=1 b=x", ['{"a":1, "b":"x"}']],
  ["ARRAY{INT:i ','?}{1,}:a", "1,2;", ["[1, 2]"]],
  ["LD <<'=' INT:a !>>'%'", "a=1% b=2", ["2"]],
  ["[:alpha:]:a [!:space:]:b", "xyz-1 2", ["xyz", "-1"]],
  ["LD:a EOLWIN IP:b CR", "x\r\n::1\r", ["x", "::1"]],
  ["LD INT(min=400, max=599):a", "200 600 404", ["404"]],
  ["HEXINT:a ' ' HEXLONG:b ' ' CDOUBLE:c", "-x10 0xFFFFFFFFF 2,5", ["-16", "68719476735", "2.5"]],
  ["(INT:a LD:b INT:c)(fs=';')", "1;x y;2", ["1", "x y", "2"]],
  ["(INT:a ALPHA?:b INT:c)(fs=';')", "1;;2", ["1", "null", "2"]],
  ["(INT:a ALPHA?:b INT:c)(fs=';')", "1;2", ["1", "null", "2"]],
  ["TIMESTAMP('d.M.yy H:m Z'):t", "5.6.98 7:08 PDT", ["1998-06-05T14:08:00.000000000Z"]],
  ["TIMESTAMP('yyyy-MM-dd ss.S'):t", "2025-01-02 03.45", ["2025-01-02T00:00:03.045000000Z"]],
  ["TIMESTAMP('s.SSSSSS'):t", "60.250000", ["1970-01-01T00:01:00.250000000Z"]],
  ["('ab')+:a // a comment\n 'c'", "ababc", ["abab"]],
])("%s on %j", (pattern, text, expected) => {
  const compiled = compilePattern(pattern, context);
  // The second match shows that nothing is remembered from the first.
  compiled.match(`?${text}`);
  expect(compiled.match(text)?.map((value) => textOf(value, context)) ?? null).toEqual(expected);
});

test.each([
  ["LD CREDITCARD:c", "CREDITCARD:c", "matcher `CREDITCARD`"],
  ["WORD(min=1)", "WORD(min=1)", "option `min`"],
  ["INT(min=low)", "INT(min=low)", "must be numbers"],
  ["JSON(strict=no)", "JSON(strict=no)", "true or false"],
  ["JSON{INT[]:a}", "INT[]", "typed array"],
  ["JSON{INT:'a b':c}", "INT:'a b':c", "renaming of the member"],
  ["LD 'open", "'open", "not closed"],
  ["LD INT:)", ")", "name of a field"],
  ["LD{3,2}", "{3,2}", "upper bound"],
  ["LD [z-a]", "[z-a]", "out of order"],
  ["LD TIMESTAMP('G')", "TIMESTAMP('G')", "format `G`"],
])("%s is refused at %s", (pattern, part, message) => {
  const start = pattern.indexOf(part);
  expect(() => compilePattern(pattern, context)).toThrow(
    expect.objectContaining({ message: expect.stringContaining(message), span: { start, end: start + part.length } }),
  );
});

test.each([
  ["LD 'a' LD 'a' LD 'a' LD 'b'", "a"],
  ["DATA DATA DATA DATA INT", "a"],
  ["LD WORD LD WORD '!'", "a"],
  ["DATA SPACE DATA SPACE DATA SPACE '!'", "a "],
  [`LD ${"('a' | 'aa')".repeat(20)} '!'`, "a"],
  [`LD ${"'a'?".repeat(20)} '!'`, "a"],
  ["LD DQS", '\\"'],
  ["DATA JSON", '{"a":'],
  ["DATA JSON", "{"],
])("the steps of %s grow in line with the text", (pattern, unit) => {
  const program = compileProgram(pattern, context);
  const stepsFor = (length: number) => {
    program.input.start(unit.repeat(length / unit.length), program.size);
    expect(program.scan(0)).toBe(-1);
    return program.input.steps;
  };
  expect(stepsFor(4000) / stepsFor(1000)).toBeLessThan(4.5);
});

test("a repetition that would take quadratic time ends at the limit on steps", () => {
  expect(() => compilePattern("LD ARRAY{'a':x} '!'", context).match("a".repeat(4000))).toThrow(
    "steps for a text of 4000",
  );
});

test("the parse command adds typed fields, and nulls where the pattern fails", async () => {
  const query = `data record(c = "took 12 ms"), record(c = "no") | parse c, "LD INT:ms" | fields twice = ms * 2`;
  expect(await recordsOf(query)).toEqual([{ twice: "24" }, { twice: null }]);
});
