/** Runs the examples in the manual and the README, and checks their links. */
import { execSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLE_QUERIES } from "../server/http/graphql/graphiql-examples.js";
import { GIT_ENV } from "./cli/analysis/folder.js";
import { serveDemo } from "./support/demo.js";
import { ROOT, runPail, scratchFolder, servePail, until } from "./support/process.js";
import { clientFor } from "./support/server.js";

const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const codeBlocks = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)].map(([, language, text]) => ({ language, text: text! }));
const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true, encoding: "utf8" }).flatMap((file) =>
    file.endsWith(".md") ? `docs/${file}` : [],
  ),
];

test("the demo gives its users different answers, runs the manual's queries, and keeps its links across a restart", async () => {
  const dataDir = join(scratchFolder(), "data");
  const demo = await serveDemo(dataDir);
  const as = (user: string) =>
    demo.tokens[user]
      ? clientFor(demo.url, demo.tokens[user])
      : clientFor(demo.url, demo.tokens.admin, { "pail-act-as": user });
  const answers = new Map<string, any>();
  for (const user of Object.keys(demo.tokens)) {
    for (const query of EXAMPLE_QUERIES.toReversed()) answers.set(user, await as(user).run(query));
  }
  expect(new Set([...answers.values()].map(({ records }) => records.totalCount)).size).toBeGreaterThanOrEqual(4);
  expect(answers.get("admin").records.totalCount).toBeGreaterThan(2000);
  expect(answers.get("payments-dev").records.nodes[0].fields).toHaveProperty(["card.number"]);

  const env = { ...process.env, PAIL_URL: demo.url, PAIL_TOKEN: demo.tokens.admin };
  expect(execSync(codeBlocks("docs/query/api.md")[0]!.text, { env, stdio: "pipe" }).toString()).toBe(
    '{"data":{"viewer":{"name":"admin"}}}',
  );
  let ran = 0;
  for (const blocks of PAGES.map(codeBlocks)) {
    for (const [index, { language, text }] of blocks.entries()) {
      const user = language === "graphql" ? /^# as (\S+)/.exec(text)?.[1] : undefined;
      if (!user) continue;
      ran++;
      if (text.includes("subscription")) {
        const tail = await as(user).subscribe(text);
        await as("admin").ingest("logs", [{ loglevel: "ERROR", "dt.security_context": "checkout" }]);
        expect(await until("the tail delivers the record", () => tail.results[0])).toHaveProperty("data.tail");
        tail.close();
        continue;
      }
      const data = await as(user).run(text);
      if (blocks[index + 1]?.language === "json") expect(data).toMatchObject(JSON.parse(blocks[index + 1]!.text));
    }
  }
  expect(ran).toBeGreaterThanOrEqual(12);

  const COUNT = '{ records(table: "logs") { totalCount } }';
  const before = await as("search-dev").run(COUNT);
  await demo.kill("SIGTERM");
  const again = await serveDemo(dataDir);
  expect(again.tokens).toEqual(demo.tokens);
  expect(await clientFor(again.url, again.tokens["search-dev"]).run(COUNT)).toEqual(before);
}, 240_000);

test("the README's steps for loading your own data give two users different answers, also after a restart", async () => {
  const cwd = scratchFolder();
  const blocks = codeBlocks("README.md");
  writeFileSync(join(cwd, "pail.yaml"), blocks.find(({ language }) => language === "yaml")!.text);
  writeFileSync(
    join(cwd, "auth.log"),
    "Dec 10 06:55:46 gate sshd[1]: Invalid user guest\r\nDec 10 06:55:48 gate sshd[1]: Connection closed",
  );
  const commands = blocks.find(({ text }) => text.includes("pail apply"))!.text.match(/(?<=^pail ).*?(?= +#)/gm)!;
  const first = await servePail(["--data-dir", join(cwd, "data")]);
  const token = await until("the token shows", () => /pail_\S+/.exec(first.stdout)?.[0]);
  async function run(url: string, lines: string[]) {
    const results = [];
    for (const line of lines)
      results.push(await runPail(line.split(" "), { cwd, env: { PAIL_URL: url, PAIL_TOKEN: token } }));
    return results;
  }
  const results = await run(first.url, commands);
  expect(results.map(({ status, stdout }) => [status, stdout.includes("Invalid user guest")])).toEqual([
    [0, false],
    [0, false],
    [0, true],
    [0, false],
  ]);
  await first.kill("SIGTERM");
  const second = await servePail(["--data-dir", join(cwd, "data")]);
  expect(await run(second.url, commands.slice(2))).toEqual(results.slice(2));
  expect(second.stdout).not.toContain("pail_");
}, 240_000);

/** Turns the output that the tutorial shows into a pattern, in which `…` matches any text. */
function outputPattern(shown: string): RegExp {
  const literals = shown.split("…").map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${literals.join(".*")}$`, "s");
}

test("the tutorial's commands print what it shows", async () => {
  const page = "docs/tutorial.md";
  const cwd = scratchFolder();
  // The two `sh` blocks are not run as written, because a test needs a free port and a folder of its own.
  expect(codeBlocks(page).flatMap(({ language, text }) => (language === "sh" ? text : []))).toEqual([
    "pail serve --data-dir /tmp/pail-tutorial\n",
    "export PAIL_TOKEN=…\n",
  ]);
  const server = await servePail(["--data-dir", join(scratchFolder(), "data")]);
  const token = await until("the token shows", () => /pail_\S+/.exec(server.stdout)?.[0]);
  const env = { PATH: process.env.PATH, ...GIT_ENV, PAIL_URL: server.url, PAIL_TOKEN: token };
  const definePail = `pail() { "${process.execPath}" "${ROOT}dist/server/cli/main.js" "$@"; }`;

  let commandsRun = 0;
  // A block that follows "`NAME`:" is the content of that file. A `console` block holds commands and their output.
  for (const [, file, language, text] of read(page).matchAll(/(?:`(\S+)`:\n\n)?```(\S+)\n(.*?)```/gs)) {
    if (file) writeFileSync(join(cwd, file), text!);
    if (language !== "console") continue;
    for (const step of text!.split(/^\$ /m).slice(1)) {
      const [command, ...shown] = step.split("\n");
      const result = spawnSync("sh", ["-c", `${definePail}; ${command}`], { cwd, env, encoding: "utf8" });
      expect(result.status, `${command}\n${result.stderr}`).toBe(command!.endsWith("# exits with 1") ? 1 : 0);
      expect(result.stdout, command).toMatch(outputPattern(shown.join("\n")));
      commandsRun++;
    }
  }
  expect(commandsRun).toBe(17);
}, 240_000);

test("the index links to every page of the manual", () => {
  const index = read("docs/README.md");
  const pages = PAGES.filter((page) => !page.endsWith("README.md")).map((page) => relative("docs", page));
  expect(pages.filter((page) => !index.includes(`](${page})`))).toEqual([]);
});

test("the example workspace is clean, formatted and passes its tests", async () => {
  for (const args of [["check"], ["fmt", "--check"], ["test"]])
    expect((await runPail([...args, join(ROOT, "examples/demo")])).status).toBe(0);
});

test.each(PAGES)("the links of %s lead to a file, and to a heading in it", (page) => {
  const anchors = (text: string) =>
    [...text.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchors(read(target)).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
