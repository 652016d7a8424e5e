import { expect, test } from "vitest";
import { read, recordsOf } from "./reading.js";

const TIME = "2026-12-18T10:00:00.000Z";
const contents = async (lines: string[]) => (await recordsOf("a.log", lines.join("\n"))).map(({ content }) => content);

const TRACES = {
  Java: "java.lang.IllegalStateException: no card\n\tat shop.Pay.charge(Pay.java:12)\nCaused by: java.io.IOException: closed\n\t... 3 more",
  Python:
    'Traceback (most recent call last):\n  File "a.py", line 1, in <module>\n    pay()\nKeyError: 1\n\nDuring handling of the above exception, another exception occurred:\n\nTraceback (most recent call last):\n  File "a.py", line 3, in <module>\nValueError: no card',
  Node: "TypeError: no card\n    at charge (/app/pay.js:12:3)\n    at async main (/app/main.js:1:1)",
  Go: "\ngoroutine 1 [running]:\nmain.(*Shop).charge(0x0)\n\t/app/pay.go:12 +0x1d\nmain.main()\n\t/app/main.go:3 +0x2",
  ".NET":
    "System.InvalidOperationException: no card\n ---> System.IO.IOException: closed\n   at Shop.Pay()\n   --- End of inner exception stack trace ---",
  PHP: "Stack trace:\n#0 /app/pay.php(12): charge()\n#1 {main}",
};

test.each(Object.entries(TRACES))("a trace of %s joins the line that began it", async (_, trace) => {
  for (const time of ["2026-12-18 10:00:00.001 ", ""]) {
    const records = [`${time}ERROR [main] Pay - charge failed\n${trace}`, `${time}INFO [main] Pay - retry`];
    expect(await contents(records)).toEqual(records);
  }
});

test("the two lines of java.util.logging are one record, with the level of the second", async () => {
  const expected = [
    ["Dec 18, 2026 10:00:00 AM shop.Pay charge\nINFO: 2026-12-18 09:00:00 was the last run", "INFO"],
    [`Dec 18, 2026 10:00:00\u202fAM shop.Pay charge\nSEVERE: charge failed\n${TRACES.Java}`, "SEVERE"],
    ["Dec 18, 2026 10:00:00 AM shop \nCONFIG: pool of 4", "DEBUG"],
  ].map(([content, loglevel]) => ({ timestamp: TIME, content, loglevel }));
  expect(await recordsOf("a.log", expected.map(({ content }) => content).join("\n"))).toEqual(expected);
});

test("lines that are no trace stay records of their own, and an endless trace is cut into several", async () => {
  const lines = ["plan", "  first step", "Error: one", "Error: two", "2026-12-18 10:00:00 a", "progress 5%"];
  expect(await contents(lines)).toEqual(lines);
  const endless = ["2026-12-18 10:00:00 ERROR a", ...Array(5000).fill("\tat b")];
  const records = await contents(endless);
  expect([records.length, records.join("\n")]).toEqual([3, endless.join("\n")]);
});

test("CRI's parts are joined for each stream, and then read as JSON, as a trace or as text", async () => {
  const lines = [
    'stdout P {"level":"error","msg":"card de',
    "stderr P one ",
    'stdout F clined"}',
    "stderr F line",
    "stderr F \tat shop.Pay.charge(Pay.java:12)",
    "stdout P cut off",
  ];
  const { format, records, notes } = await read("0.log", lines.map((line) => `${TIME} ${line}\n`).join(""));
  const stdout = { timestamp: TIME, "log.iostream": "stdout" };
  expect([format, records]).toEqual([
    "cri",
    [
      { ...stdout, level: "error", msg: "card declined", content: "card declined", loglevel: "ERROR" },
      { timestamp: TIME, "log.iostream": "stderr", content: "one line\n\tat shop.Pay.charge(Pay.java:12)" },
      { ...stdout, content: "cut off" },
    ],
  ]);
  expect(notes).toMatch("had cut 2 lines");
});

test("W3C's directives name the fields, also when they change", async () => {
  const lines = [
    "#Software: Microsoft Internet Information Services 10.0",
    "#Version: 1.0",
    "#Date: 2026-12-18 10:00:00",
    "#Fields: date time cs-method cs-uri-stem sc-status",
    "2026-12-18 10:00:00 GET /a 200",
    "2026-12-18 10:00:00 GET /b",
    "#Fields: time cs(User-Agent) cs-username",
    '10:00:00 "a ""b"" c" -',
  ];
  const { records, bad } = await read("u_ex.log", lines.join("\r\n"));
  expect(records).toEqual([
    {
      timestamp: TIME,
      date: "2026-12-18",
      time: "10:00:00",
      "cs-method": "GET",
      "cs-uri-stem": "/a",
      "sc-status": 200,
    },
    { timestamp: TIME, time: "10:00:00", "cs(User-Agent)": 'a "b" c' },
  ]);
  expect(bad).toMatchObject([{ line: 6, problem: "#Fields names 5 values, and this line has 4." }]);
});

test.each(["a.log", "a.jsonl", "a.json", "-"])("in %s, JSON lines after a banner are JSON", async (name) => {
  const { records, bad } = await read(name, `> start\n{"time":"${TIME}","msg":"paid"}\n{"card":"41\n`);
  expect(records).toEqual([
    { timestamp: TIME, content: "> start" },
    { timestamp: TIME, time: TIME, msg: "paid", content: "paid" },
  ]);
  expect(bad).toMatchObject([{ line: 3, problem: expect.stringMatching(/not valid JSON.*--format lines/) }]);
});

test.each([
  [
    "logfmt",
    `ts=${TIME} level=warn msg="disk \\"a\\" full" free=0 user_id=7 retry free=1`,
    { ts: TIME, level: "warn", msg: 'disk "a" full', free: 0, user_id: "7", retry: true, "free.2": 1 },
    { content: 'disk "a" full', loglevel: "WARN" },
  ],
  [
    "access",
    '192.0.2.1, 198.51.100.7 - ann [18/Dec/2026:11:00:00 +0100] "GET /a?b=1 HTTP/1.1" 500 12 "-" "curl/8" 0.25',
    { "client.address": "192.0.2.1", "access.proxies": ["198.51.100.7"], "user.name": "ann", "access.extra": "0.25" },
    {
      ...{ "http.request.method": "GET", "url.path": "/a", "url.query": "b=1", "network.protocol.version": "1.1" },
      ...{ "http.response.status_code": 500, "http.response.body.size": 12, "user_agent.original": "curl/8" },
    },
  ],
  [
    "syslog",
    `<163>1 ${TIME} web1 shop 812 - [order@1 id="7" note="a\\]b"] \ufeffpaid`,
    { "host.name": "web1", "syslog.appname": "shop", "syslog.proc_id": "812", content: "paid", loglevel: "ERROR" },
    {
      ...{ "syslog.facility": "local4", "syslog.severity": "err" },
      ...{ "syslog.structured_data.order@1.id": "7", "syslog.structured_data.order@1.note": "a]b" },
    },
  ],
  [
    "syslog",
    "Dec 18 10:00:00 web1 sshd[7]: error: no route",
    { "host.name": "web1", "syslog.appname": "sshd", "syslog.proc_id": "7" },
    { content: "error: no route" },
  ],
] as const)("--format %s splits %j, and is suggested for it", async (format, line, fields, moreFields) => {
  const { records, bad } = await read("a.log", `${line}\nsome other words\n`, { format, year: 2026 });
  expect(records).toEqual([{ timestamp: TIME, ...fields, ...moreFields }]);
  expect(bad).toMatchObject([{ line: 2 }]);
  const whole = await read("a.log", line, { year: 2026 });
  expect(whole.records).toMatchObject([{ timestamp: TIME, content: line }]);
  expect(whole.notes).toMatch(`--format ${format} would split`);
});

test("no format is suggested for an ordinary log", async () => {
  expect((await read("a.log", `${TIME} INFO main: started with a=1\n`)).notes).not.toMatch("--format");
});

test("the NULs that copytruncate leaves are dropped, others are replaced, and binary data is refused", async () => {
  const text = `${"\0".repeat(5_000_000)}{"a":"b\0c"}\n\0\0{"a":"ad\\u0000min"}\n`;
  const { records, notes } = await read("a.log", text);
  expect(records).toEqual([{ a: "b\ufffdc" }, { a: "ad\ufffdmin" }]);
  expect(notes).toMatch(/dropped[\s\S]*replaced with U\+FFFD[\s\S]*in 1 record \(line 2\)/);
  await expect(read("wtmp", "\x07\0\0\0pts/0\0\0\0root\0\0".repeat(50))).rejects.toThrow(/binary data/);
});

test("the Event Viewer's unnamed last column is kept", async () => {
  const rows = [
    "\ufeffLevel,Date and Time,Source,Event ID,Task Category",
    'Error,12/18/2026 10:00:00 AM,Backup,4101,None,"Backup stopped.\r\nNo answer."',
    "Information,12/18/2026 10:01:00 AM,Backup,4100,None,Backup started.",
    "Information,12/18/2026 10:02:00 AM,Backup,4100,None,Backup done.",
  ];
  expect(await recordsOf("a.csv", `${rows.join("\r\n")}\r\n`)).toMatchObject([
    { timestamp: TIME, loglevel: "ERROR", column_6: "Backup stopped.\nNo answer." },
    { loglevel: "INFO", column_6: "Backup started." },
    { column_6: "Backup done." },
  ]);
});

test("only logs get a content and a loglevel, and the summary says where they came from", async () => {
  const line = '{"level":50,"msg":"boom"}';
  expect(await recordsOf("a.jsonl", line, { table: "bizevents" })).toEqual([JSON.parse(line)]);
  expect(await recordsOf("a.jsonl", line, { raw: true })).toEqual([JSON.parse(line)]);
  expect((await read("a.jsonl", line)).notes).toMatch(
    /copied from "msg" in 1 record.\n.*read from "level" in 1 record/,
  );
});

test("a level is found in a CSV column whose name was changed to lower case", async () => {
  const text = '"Message","LevelDisplayName"\n"boom","Error"\n';
  expect(await recordsOf("a.csv", text)).toMatchObject([{ content: "boom", loglevel: "ERROR" }]);
});
