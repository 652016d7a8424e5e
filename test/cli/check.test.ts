import { spawnSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT, type RunOptions, runPail, scratchFolder } from "../support/process.js";

const GOOD = 'ALLOW storage:buckets:read WHERE storage:table-name = "logs";\nALLOW storage:logs:read;\n';
const BAD = "// 😀\nALLOW storage:log:read;\n";
const UNTIDY = "allow slo:slos:read // Müller\r\nallow slo:slos:write";
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");

function folderWith(files: Record<string, string | Buffer>) {
  const cwd = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  const pail = (args: string, options?: RunOptions) => runPail(args.split(" "), { cwd, ...options });
  const json = async (args: string, options?: RunOptions): Promise<any[]> =>
    JSON.parse((await pail(`check --format json ${args}`, options)).stdout);
  const found = async (args: string, options?: RunOptions) =>
    (await json(args, options)).map(({ file, code }) => `${file} ${code}`);
  return { cwd, pail, json, found, read: (name: string) => readFileSync(join(cwd, name)) };
}

describe("pail check", () => {
  test("exits with 0, 1 or 2", async () => {
    const { pail } = folderWith({ "good.policy": GOOD, "bad.policy": BAD, "untidy.pol": UNTIDY, "empty/a.txt": "" });
    const commands = [
      "good.policy untidy.pol",
      "bad.policy",
      "untidy.pol --fail-on warning",
      "nowhere",
      "empty",
      ". --format xml",
    ];
    const results = await Promise.all(commands.map((args) => pail(`check ${args}`)));
    expect(results.map(({ status }) => status)).toEqual([0, 1, 1, 2, 2, 2]);
  });

  test("prints a code frame, and a link to a page that exists", async () => {
    const { stdout, stderr } = await folderWith({ "bad.policy": BAD }).pail("check bad.policy");
    expect(stdout).toContain(
      "bad.policy:2:7: error: There is no permission storage:log:read. Did you mean storage:logs:read? [unknown-permission]\n" +
        "  2 | ALLOW storage:log:read;\n" +
        "    |       ^^^^^^^^^^^^^^^^\n",
    );
    expect(existsSync(new URL(/file:\S+#unknown-permission/.exec(stdout)![0]))).toBe(true);
    expect(stderr).toBe("Checked 1 file: 1 error.\n");
  });

  test("lets no file drive the terminal, and colours only when asked", async () => {
    const { pail } = folderWith({ "\x1b[2J.policy": 'ALLOW \x1b[31m "\u202e";' });
    expect((await pail("check .", { env: { FORCE_COLOR: "1", NO_COLOR: "1" } })).stdout).not.toMatch(/[^\n -~]/);
    expect((await pail("check .", { env: { FORCE_COLOR: "1", NO_COLOR: "" } })).stdout).toContain("\x1b[31merror");
  });

  test("walks folders, and passes over what is no policy", async () => {
    const { found } = folderWith({
      "a/b.pol": BAD,
      "a/c.boundary": "storage:x = 'a'",
      "a/main.tf": 'resource "dynatrace_iam_policy" "a" { statement_query = "ALLOW x;" }',
      "a/monaco.yml": "policies:\n- policy: ALLOW x;",
      "a/other.yaml": Buffer.from("name: Müller", "latin1"),
      "a/old.policy": Buffer.from("// Müller", "latin1"),
      "a/.terraform/d.policy": BAD,
      "a/node_modules/e.policy": BAD,
    });
    expect(await found("a a/b.pol")).toEqual([
      "a/b.pol unknown-permission",
      "a/c.boundary unsupported-condition",
      "a/main.tf unknown-permission",
      "a/monaco.yml unknown-permission",
      "a/old.policy unreadable-file",
    ]);
  });

  test("gives the same result for a BOM, UTF-16, CRLF and standard input", async () => {
    const { json } = folderWith({
      "a.policy": BAD,
      "b.policy": `\ufeff${BAD}`,
      "c.policy": utf16(BAD.replaceAll("\n", "\r\n")),
    });
    const results = (await json(". -", { input: utf16(BAD).swap16() })).map(({ file, ...rest }) => rest);
    expect(results[0]).toMatchObject({
      code: "unknown-permission",
      severity: "ERROR",
      line: 2,
      column: 7,
      endLine: 2,
      endColumn: 23,
    });
    expect(results).toEqual(Array(4).fill(results[0]));
  });

  test("prints GitHub annotations, with the workflow commands' escapes", async () => {
    const { pail, cwd } = folderWith({ "a,b.policy": 'ALLOW slo:slos:read WHERE global:week-day = "5%";' });
    const { stdout } = await pail("check . --format github", { env: { GITHUB_WORKSPACE: cwd } });
    expect(stdout).toMatch(
      /^::error file=a%2Cb.policy,line=1,endLine=1,col=45,endColumn=49,title=invalid-value::.*"5%25"\.\n$/,
    );
  });

  test("prints SARIF", async () => {
    const { stdout } = await folderWith({
      "a b/c.policy": 'ALLOW slo:slos:read WHERE global:userGroup == "${x}";',
    }).pail("check . --format sarif");
    const { version, runs } = JSON.parse(stdout);
    const [operator, placeholder] = runs[0].results;
    const region = { startLine: 1, startColumn: 44, endLine: 1, endColumn: 46 };
    expect([version, runs[0].columnKind]).toEqual(["2.1.0", "utf16CodeUnits"]);
    expect(runs[0].tool.driver.rules[operator.ruleIndex].id).toBe("unknown-operator");
    expect(operator).toMatchObject({
      level: "error",
      locations: [{ physicalLocation: { artifactLocation: { uri: "a%20b/c.policy" }, region } }],
      fixes: [{ artifactChanges: [{ replacements: [{ deletedRegion: region, insertedContent: { text: "=" } }] }] }],
    });
    expect(placeholder.message.text).toContain('"${{x}}"');
  });

  test("SARIF carries each rule's entry in the manual, and no path of this machine", async () => {
    const { pail, cwd } = folderWith({ "a.policy": BAD });
    const { stdout } = await pail("check . --format sarif");
    expect([stdout.includes("file:/"), stdout.includes(cwd)]).toEqual([false, false]);
    for (const { id, help } of JSON.parse(stdout).runs[0].tool.driver.rules) {
      expect(help.markdown).toMatch(new RegExp(`^\\*\\*\\w+\\*\\*.*docs/lint-rules.md#${id}\`$`, "s"));
      expect(help.markdown).not.toMatch(/\]\(|^##+ /m);
      expect(help.text).toContain(`docs/lint-rules.md#${id}`);
    }
  });

  test("--fix keeps the encoding, line ends, mode and link, and reports what is left", async () => {
    const { pail, read, cwd } = folderWith({ "real.txt": utf16(UNTIDY), "bad.policy": BAD });
    chmodSync(join(cwd, "real.txt"), 0o640);
    symlinkSync("real.txt", join(cwd, "link.policy"));
    const { status, stderr } = await pail("check --fix .");
    expect(read("real.txt")).toEqual(utf16("allow slo:slos:read; // Müller\r\nallow slo:slos:write;"));
    expect([
      statSync(join(cwd, "real.txt")).mode & 0o777,
      lstatSync(join(cwd, "link.policy")).isSymbolicLink(),
    ]).toEqual([0o640, true]);
    expect([status, stderr, read("bad.policy").toString()]).toEqual([
      1,
      "Fixed 1 file.\nChecked 2 files: 1 error.\n",
      BAD,
    ]);
  });

  test("--fix sends standard input on to standard output", async () => {
    const result = await folderWith({}).pail("check --fix - --stdin-filename a.boundary", {
      input: "storage:host.name == a",
    });
    expect(result).toMatchObject({ status: 0, stdout: 'storage:host.name = "a"' });
  });

  test("uses the pail.yaml above a file, and always shows its errors", async () => {
    const { found, pail } = folderWith({
      "w/pail.yaml":
        "rules: { missing-semicolon: error }\ngroups:\n- name: a\n  bindings: [{ policy: p/a.policy }, { policy: p/a.policy }, { policy: gone.policy }]",
      "w/p/a.policy": 'ALLOW storage:fieldsets:read WHERE storage:bucket-name = "shop"',
    });
    const inPolicy = ["w/p/a.policy missing-semicolon", "w/p/a.policy unknown-bucket"];
    expect(await found("w/p/a.policy")).toEqual([...inPolicy, "w/pail.yaml missing-file"]);
    expect(await found("w/pail.yaml")).toEqual([
      "w/pail.yaml duplicate-binding",
      "w/pail.yaml missing-file",
      ...inPolicy,
    ]);
    expect((await pail("check w/p")).stdout).toMatch(/error: .*\[missing-semicolon\]/);
  });

  test("runs with no package at hand, and its bundle holds none of the server's", () => {
    const copy = scratchFolder();
    for (const part of ["dist/server/cli", "package.json"])
      cpSync(join(ROOT, part), join(copy, part), { recursive: true });
    writeFileSync(join(copy, "a.policy"), GOOD);
    const status = (...args: string[]) =>
      spawnSync(process.execPath, ["dist/server/cli/main.js", ...args], { cwd: copy }).status;
    expect([status("check", "a.policy"), status("fmt", "a.policy"), status("diff", "a.policy", "a.policy")]).toEqual([
      0, 0, 1,
    ]);
    const bundle = readFileSync(join(copy, "dist/server/cli/check-and-fmt.bundle.js"), "utf8");
    expect(
      ["CommanderError", "GraphQLError", "PrismaClient", "pg-pool"].filter((name) => bundle.includes(name)),
    ).toEqual(["CommanderError"]);
  });

  test("starts from the code cache that the build saved", () => {
    const input = `import { loadBundle } from "./dist/server/cli/bundle-loader.js";
      process.stdout.write(String(loadBundle().usesCodeCache));`;
    const { stdout } = spawnSync(process.execPath, ["--input-type=module"], { cwd: ROOT, input, encoding: "utf8" });
    expect(stdout).toBe("true");
  });
});

describe("pail fmt", () => {
  const TIDY = "ALLOW slo:slos:read; // Müller\r\nALLOW slo:slos:write;\r\n";

  test("--check lists what would change; without it, files change in their own encoding", async () => {
    const { pail, read } = folderWith({
      "a.policy": utf16(UNTIDY),
      "b.boundary": "a:b='1'",
      "good.policy": GOOD,
      "main.tf": "x",
    });
    expect(await pail("fmt --check .")).toMatchObject({ status: 1, stdout: "a.policy\nb.boundary\n" });
    expect(read("a.policy")).toEqual(utf16(UNTIDY));
    expect(await pail("fmt .")).toMatchObject({ status: 0, stderr: "2 of 3 files changed.\n" });
    expect([read("a.policy"), read("b.boundary").toString()]).toEqual([utf16(TIDY), 'a:b = "1";\n']);
    expect((await pail("fmt --check .")).status).toBe(0);
    expect((await pail("fmt main.tf")).status).toBe(2);
  });

  test("leaves a text with a syntax error as it is, and says why", async () => {
    const broken = "allow a:b:c where x:y == 1";
    const { pail, read } = folderWith({ "a.policy": broken });
    expect(await pail("fmt a.policy")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("unknown-operator"),
    });
    expect(read("a.policy").toString()).toBe(broken);
    expect(await pail("fmt -", { input: broken })).toMatchObject({ status: 1, stdout: broken });
    expect(await pail("fmt -", { input: UNTIDY })).toEqual({ status: 0, stdout: TIDY, stderr: "" });
  });
});
