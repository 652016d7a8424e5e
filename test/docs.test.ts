/** The manual's examples run, and its links lead somewhere. */
import { execSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLE_QUERIES } from "../server/http/graphiql-examples.js";
import { serveDemo } from "./support/demo.js";
import { ROOT, runPail, scratchFolder, servePail, until } from "./support/process.js";
import { clientFor } from "./support/server.js";

const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const blocksOf = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)].map(([, language, text]) => ({ language, text: text! }));
const PAGES = [
  "README.md",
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
  expect(execSync(blocksOf("docs/query/api.md")[0]!.text, { env, stdio: "pipe" }).toString()).toBe(
    '{"data":{"viewer":{"name":"admin"}}}',
  );
  let ran = 0;
  for (const blocks of PAGES.map(blocksOf)) {
    for (const [index, { language, text }] of blocks.entries()) {
      const user = language === "graphql" ? /^# as (\S+)/.exec(text)?.[1] : undefined;
      if (!user) continue;
      ran++;
      if (text.includes("subscription")) {
        const tail = await as(user).subscribe(text);
        await as("admin").ingest("logs", [{ loglevel: "ERROR", "dt.security_context": "checkout" }]);
        expect(await until("it comes", () => tail.results[0])).toHaveProperty("data.tail");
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

test("the README's way to one's own data gives two users different answers, also after a restart", async () => {
  const cwd = scratchFolder();
  const blocks = blocksOf("README.md");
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
