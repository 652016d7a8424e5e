import { expect, it } from "vitest";
import { evaluate } from "./support.js";

const FIELDS =
  'one = 1, text = "1", yes = true, a = array(1, 2, 3), b = array(10, 20, 30), short = array(1), r = record(x = 1, `y.z` = "deep value")';

it.each([
  ["1 + 2 * 3", "7"],
  ["7 / 2", "3"],
  ["-7 % 2", "-1"],
  ["7 / 2.0", 3.5],
  ["1 / 0", null],
  ["9007199254740993 + 2", "9007199254740995"],
  ["9223372036854775807 + 1", null],
  ["9007199254740993 == 9007199254740992.0", false],
  ["one + text", null],
  ["1h / 30m", 2],
  ["2 * 1s", "2000000000"],
  ["5ns / 3", "2"],
  ["now() - (now() - 1ns)", "1"],
  ["one == 1.0", true],
  ["one == text", false],
  ["one != text", true],
  ["one < text", null],
  ["yes < yes", null],
  ["missing == missing", null],
  ["missing != 1", null],
  ["a == array(1, 2, 3.0)", true],
  ['"Z" < "a"', true],
  ['"\uffff" < "😀"', true],
  ["not one == 2", true],
  ["not missing", null],
  ["missing and false", false],
  ["missing and true", null],
  ["missing or true", true],
  ["missing or false", null],
  ["missing xor true", null],
  ["true or true xor true", true],
  ["a[0]", "1"],
  ["a[-1]", "3"],
  ["a[one]", "2"],
  ["a[9]", null],
  ["r[x]", "1"],
  ["r[`y.z`]", "deep value"],
  ["a[] * b[]", ["10", "40", "90"]],
  ["a[] * short[]", null],
  ["one[] + 1", null],
  ["a[] + iIndex()", ["1", "3", "5"]],
  ["iAny(a[] > 2)", true],
  ["iAny(a[] > 3)", false],
  ["iAny(iAny(b[] == 20) and a[] == 1)", true],
  ["iCollectArray(a[] * 2)[1]", "4"],
  ['"Hello World" ~ "world"', true],
  ['"HelloWorld" ~ "world"', false],
  ['"a/b-c" ~ "b"', true],
  ['"Hello World" ~ "w*d"', true],
  ['"Hello World" ~ "h*d"', false],
  ['123 ~ "123"', true],
  ['123 ~ "12*"', false],
  ['r ~ "deep"', true],
  ['yes ~ "true"', false],
  ["one in [data record(n = 1), record(n = 2) | fields n]", true],
  ["text in [data record(n = 1) | fields n]", false],
  ["@d", "2026-03-18T00:00:00.000000000Z"],
  ["-1d@d", "2026-03-17T00:00:00.000000000Z"],
  ["-1m@3h", "2026-03-18T09:00:00.000000000Z"],
  ["now() - 90m@h", "2026-03-18T10:00:00.000000000Z"],
  ["90min == 1hour + 1800secs", true],
  ["0xFFFFFFFFFFFFFFFF", "-1"],
  ["@w1", "2026-03-16T00:00:00.000000000Z"],
  ["@w0", "2026-03-15T00:00:00.000000000Z"],
  ["@q", "2026-01-01T00:00:00.000000000Z"],
  ["@y + 30d + 1M", "2026-02-28T00:00:00.000000000Z"],
])("%s", async (expression, expected) => {
  expect(await evaluate(expression, FIELDS)).toEqual(expected);
});

it("counts days on the wall clock, and hours in real time", async () => {
  // The clocks of New York went forward on 8 March 2026.
  const options = { timezone: "America/New_York" };
  expect(await evaluate("now() - 14d", "", options)).toBe("2026-03-04T08:00:00.000000000-05:00");
  expect(await evaluate("now() - 336h", "", options)).toBe("2026-03-04T07:00:00.000000000-05:00");
  expect(await evaluate("@d", "", options)).toBe("2026-03-18T00:00:00.000000000-04:00");
});
