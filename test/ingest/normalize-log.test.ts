import { describe, expect, test } from "vitest";
import { levelOfLine } from "../../server/ingest/line-level.js";
import { normalizeLog } from "../../server/ingest/normalize-log.js";

describe("content and loglevel", () => {
  test.each([
    ["pino", { level: 50, time: 1, pid: 1, msg: "boom" }, "ERROR"],
    ["bunyan", { v: 0, level: 60, name: "shop", msg: "boom" }, "EMERGENCY"],
    ["zap", { level: "dpanic", ts: 1.5, msg: "boom" }, "CRITICAL"],
    ["slog", { level: "WARN+2", msg: "boom" }, "WARN"],
    ["Serilog", { "@t": "x", "@l": "Verbose", "@mt": "template", "@m": "boom" }, "DEBUG"],
    ["Serilog without a level", { "@t": "x", "@mt": "boom" }, "INFO"],
    ["Serilog's long format", { Level: "Warning", MessageTemplate: "boom" }, "WARN"],
    ["journald", { PRIORITY: "3", MESSAGE: "boom" }, "ERROR"],
    ["Docker", { log: "boom\r\n", stream: "stderr" }, undefined],
    ["ECS, nested", { log: { level: "notice" }, message: "boom" }, "NOTICE"],
    ["ECS, flat", { "log.level": "ERROR", message: "boom" }, "ERROR"],
    ["ECS syslog", { log: { syslog: { severity: { code: 2 } } }, message: "boom" }, "CRITICAL"],
    ["GELF", { level: 4, short_message: "boom" }, "WARN"],
    ["Monolog", { level: 400, level_name: "ERROR", message: "boom" }, "ERROR"],
    ["OpenTelemetry", { severity_number: 3, body: "boom" }, "DEBUG"],
    ["the Windows event log", { Level: 2, LevelDisplayName: "Error", Message: "boom" }, "ERROR"],
    ["MongoDB", { s: "W", c: "NETWORK", ctx: "conn1", msg: "boom" }, "WARN"],
    ["Rust's tracing", { level: "TRACE", fields: { message: "boom" } }, "DEBUG"],
    ["pino with a status of the program's", { level: 30, status: "error", s: "a", msg: "boom" }, "INFO"],
    ["a number without a scale", { level: 3, severity: 3, message: "boom" }, undefined],
    ["a status that is no level", { status: "success", level: "info", message: "boom" }, "INFO"],
  ])("%s", (_, record, loglevel) => {
    const normalized = structuredClone(record);
    normalizeLog(normalized);
    expect(normalized).toEqual({ ...record, content: "boom", loglevel });
  });

  test("a record's own content and loglevel are kept", () => {
    const record = { content: "mine", loglevel: "odd", message: "other", level: "error" };
    expect(normalizeLog(record)).toEqual({ contentFrom: undefined, levelFrom: undefined, repaired: false });
    expect(record).toEqual({ content: "mine", loglevel: "odd", message: "other", level: "error" });
  });

  test("a journal message in bytes becomes text", () => {
    const record = { PRIORITY: "6", MESSAGE: [111, 107, 0, 255] };
    expect(normalizeLog(record)).toEqual({ contentFrom: "MESSAGE", levelFrom: "PRIORITY", repaired: true });
    expect(record).toMatchObject({ MESSAGE: "ok\uFFFD\uFFFD", content: "ok\uFFFD\uFFFD" });
  });

  test("a character that cannot be stored costs one character, in names and at any depth", () => {
    const record = { "a\0": 1, "a\ud800": 2, list: [{ text: "x\0y\ud83d" }] };
    expect(normalizeLog(record).repaired).toBe(true);
    expect(record).toEqual({ "a\uFFFD": 1, "a\uFFFD.overwritten1": 2, list: [{ text: "x\uFFFDy\uFFFD" }] });
  });
});

test.each([
  ["2026-12-18 10:00:00 ERROR charge failed", "ERROR"],
  ["261218 100000 148 INFO dfs.DataNode: ERROR in block", "INFO"],
  ["2026-12-18 10:00:00,747 - WARN  [main:Peer@1] - slow", "WARN"],
  ["2026-12-18 10:00:00,747 - shop.cart - CRITICAL - down", "CRITICAL"],
  ["10:00:00.123 [pool 1] DEBUG c.e.Shop - hello", "DEBUG"],
  ["[Fri Dec 18 10:00:00 2026] [notice] started", "NOTICE"],
  ["[Fri Dec 18 10:00:00.1 2026] [core:error] [pid 1] denied", "ERROR"],
  ["2026/12/18 10:00:00 [emerg] 1#1: bind failed", "EMERGENCY"],
  ["2026-12-18 10:00:00 UTC [12] FATAL:  no such role", "EMERGENCY"],
  ["2026-12-18 10:00:00, Info                  CBS    Loaded", "INFO"],
  ["2026-12-18T10:00:00Z\twarn\tshop/main.go:1\tslow", "WARN"],
  ["2026-12-18 10:00:00.1|Error|Shop|down", "ERROR"],
  ["12-18 10:00:00.811  1702  2395 D WindowManager: shown", "DEBUG"],
  ["E1218 10:00:00.000000       1 main.go:1] down", "ERROR"],
  ["W, [2026-12-18T10:00:00.000000 #1]  WARN -- : slow", "WARN"],
  ["[10:00:00 ERR] down", "ERROR"],
  ["[2026-12-18 10:00:00] production.ERROR: down", "ERROR"],
  ["WARNING:root:slow", "WARN"],
  ["2026-12-18 10:00:00,672:DEBUG:shop started", "DEBUG"],
  ['logger=cart msg="no \\"level=error\\" here" level=info', "INFO"],
  ["2026-12-18T10:00:00.193Z info vpxd[1] [Originator@1] ready", "INFO"],
  ["2026-12-18T10:00:00.193Z error reading list[1]", undefined],
  ["fail: Shop.Cart[0]", "ERROR"],
  ['time="2026-12-18 10:00:00" level=warning msg="an error"', "WARN"],
  ["<11>Dec 18 10:00:00 web shop: fine", "ERROR"],
  ["Dec 18 10:00:00 web shop[1]: WARN slow", "WARN"],
  ["Dec 18 10:00:00 web1 sshd[1]: error: disconnected", undefined],
  ["2026-12-18 10:00:00.123 UTC [41] LOG:  checkpoint starting: time", "INFO"],
  ["2026-12-18 10:00:00.123 CET [41] shop@orders FATAL:  password authentication failed", "EMERGENCY"],
  ["2026-12-18 10:00:00 UTC:10.0.0.1(5123):shop@orders:[41]:LOG:  duration: 3 ms", "INFO"],
  ["2026-12-18 10:00:00.123 +03 [41] DEBUG2:  starting", "DEBUG"],
  ["LOG:  database system is ready to accept connections", "INFO"],
  ["2026-12-18 10:00:00.123 UTC [41] STATEMENT:  select 'a LOG:  b'", undefined],
  ["2026-12-18 10:00:00 UTC opened the LOG:  file", undefined],
  ["2026-12-18 10:00:00 retried after an ERROR", undefined],
  ["2026-12-18 10:00:00 NO ERROR found", undefined],
  ["2026-12-18 10:00:00 Error rates are normal", undefined],
  ["2026-12-18 10:00:00 I think so", undefined],
  ["2026-12-18 10:00:00 user wrote level=error", undefined],
  ['10.0.0.1 - - [18/Dec/2026:10:00:00 +0000] "GET /1 ERROR" 200', undefined],
  ["", undefined],
])("the level of the line %j is %s", (line, level) => {
  expect(levelOfLine(line)).toBe(level);
});
