import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createMessageConnection } from "vscode-languageserver/node";
import { runSql } from "../support/database.js";
import { ROOT, type RunOptions, runPail, scratchFolder, servePail, until } from "../support/process.js";
import { ADMIN_TOKEN, clientFor } from "../support/server.js";

const POSTGRES_15 = "/usr/lib/postgresql/15/bin";
const ORDINARY_USER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};
const INSTALL_TIME = 600_000;

const work = mkdtempSync("/tmp/pail-test-");
chmodSync(work, 0o755);
afterAll(() => rmSync(work, { recursive: true, force: true }));

async function run(cwd: string, program: string, ...args: string[]) {
  // What `npm run` exports would point a nested npm at this checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_ENV)/.test(name),
    ),
  );
  return (await promisify(execFile)(program, args, { cwd, env })).stdout;
}

/** Installs in an empty folder, and returns its node_modules/.bin. */
async function install(name: string, ...args: string[]) {
  const folder = join(work, name);
  mkdirSync(folder);
  await run(folder, "npm", "install", "--prefix", folder, "--prefer-offline", "--no-audit", "--no-fund", ...args);
  return join(folder, "node_modules/.bin");
}

function folderOf({ uid, gid }: RunOptions) {
  const folder = scratchFolder();
  if (uid !== undefined) chownSync(folder, uid, gid!);
  return folder;
}

async function expectLanguageServer(bin: string, { uid, gid, env }: RunOptions) {
  const child = spawn(join(bin, "pail-lsp"), ["--stdio"], { uid, gid, env, cwd: work });
  onTestFinished(() => void child.kill());
  const connection = createMessageConnection(child.stdout, child.stdin);
  const published = new Promise<any>((resolve) =>
    connection.onNotification("textDocument/publishDiagnostics", resolve),
  );
  connection.listen();
  await connection.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {} });
  await connection.sendNotification("initialized", {});
  const textDocument = {
    uri: "untitled:a.policy",
    languageId: "grail-policy",
    version: 1,
    text: "ALLOW storage:logs:reed;",
  };
  await connection.sendNotification("textDocument/didOpen", { textDocument });
  expect((await published).diagnostics[0].message).toContain("storage:logs:read");
  connection.dispose();
}

/** Runs the installed commands as a user would, with the `node` in `nodeBin`. */
async function expectToWork(bin: string, nodeBin: string, user: RunOptions, settings: Record<string, string> = {}) {
  const home = folderOf(user);
  const env = {
    PATH: `${nodeBin}:/usr/bin:/bin`,
    HOME: home,
    XDG_DATA_HOME: home,
    PAIL_ADMIN_TOKEN: ADMIN_TOKEN,
    ...settings,
  };
  const options = { ...user, env, cwd: home, command: [join(bin, "pail")] };

  writeFileSync(join(home, "team.policy"), "ALLOW storage:logs:reed;");
  const checked = await runPail(["check", "team.policy"], options);
  expect(checked).toMatchObject({ status: 1, stdout: expect.stringContaining("storage:logs:read") });
  await expectLanguageServer(bin, options);

  const server = await servePail([], options);
  const admin = clientFor(server.url, ADMIN_TOKEN);
  await admin.ingest("logs", [{ content: "installed" }]);
  expect(await admin.fields("logs", 'search: "installed"')).toEqual([{ content: "installed" }]);
  expect(await (await fetch(`${server.url}/graphql`, { headers: { accept: "text/html" } })).text()).toMatch(
    /graphiql/i,
  );
  const metrics = await (await fetch(`${server.url}/metrics`)).text();
  expect(await runPail(["backup", "pail.backup"], options)).toMatchObject({ status: 0 });
  expect(await server.kill("SIGTERM")).toBe(0);
  return { home, nodeVersion: /nodejs_version_info\{version="v([\d.]+)/.exec(metrics)?.[1] };
}

const thisNode = dirname(process.execPath);
let packed: string;

beforeAll(async () => {
  const tarball = (await run(ROOT, "npm", "pack", "--silent", "--pack-destination", work)).trim().split("\n").at(-1)!;
  packed = await install("packed", "--ignore-scripts", join(work, tarball));
}, INSTALL_TIME);

test("from npm pack, with no install script, it runs as an ordinary user in their default folder", async () => {
  const { home } = await expectToWork(packed, thisNode, ORDINARY_USER);
  expect(existsSync(join(home, "pail/postgres/PG_VERSION"))).toBe(true);
  for (const file of ["schema.graphql", "pail.schema.json", "docs/operate/operations.md"]) {
    expect(existsSync(join(packed, "../pail", file)), file).toBe(true);
  }
}, 180_000);

test(
  "it runs on Node 24",
  async () => {
    const { nodeVersion } = await expectToWork(packed, await install("node-24", "node@24"), ORDINARY_USER);
    expect(nodeVersion).toMatch(/^24\./);
  },
  INSTALL_TIME,
);

test.runIf(existsSync(POSTGRES_15))(
  "it runs on PostgreSQL 15 through DATABASE_URL, as no superuser",
  async () => {
    const folder = folderOf(ORDINARY_USER);
    const options = { ...ORDINARY_USER, cwd: folder };
    const initdb = ["-D", "cluster", "-U", "postgres", "-E", "UTF8", "--locale=C.UTF-8", "--auth=trust", "--no-sync"];
    await promisify(execFile)(join(POSTGRES_15, "initdb"), initdb, options);
    const postgres = spawn(join(POSTGRES_15, "postgres"), ["-D", "cluster", "-k", folder, "-h", "", "-F"], {
      ...options,
      stdio: "ignore",
    });
    onTestFinished(async () => void (postgres.kill("SIGINT") && (await once(postgres, "exit"))));
    const urlOf = (name: string) => `postgresql://${name}@/${name}?host=${folder}`;
    await until("PostgreSQL 15 answers", () => runSql(urlOf("postgres"), "CREATE ROLE pail LOGIN").catch(() => {}));
    await runSql(urlOf("postgres"), "CREATE DATABASE pail OWNER pail");

    const { home } = await expectToWork(packed, thisNode, ORDINARY_USER, { DATABASE_URL: urlOf("pail") });
    expect(existsSync(join(home, "pail"))).toBe(false);
    expect(await runSql(urlOf("pail"), "SELECT FROM records WHERE fields ->> 'content' = 'installed'")).toHaveLength(1);
  },
  180_000,
);

test(
  "from a git+file:// URL it builds and runs, also from a folder that only its installer may enter",
  async () => {
    // A repository of the files as they are now, committed or not.
    const repository = join(work, "repository");
    const files = (await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")).split("\0");
    for (const file of files.filter((name) => name && existsSync(join(ROOT, name))))
      cpSync(join(ROOT, file), join(repository, file));
    await run(repository, "git", "init");
    await run(repository, "git", "add", ".");
    await run(repository, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Snapshot");

    const bin = await install("from-git", `git+file://${repository}`);
    chmodSync(join(work, "from-git"), 0o700);
    await expectToWork(bin, thisNode, {}, { PAIL_DATA_DIR: join(scratchFolder(), "data") });
  },
  INSTALL_TIME,
);

test("the installed package holds the demo", async () => {
  const args = ["--demo", "--data-dir", join(scratchFolder(), "demo")];
  const demo = await servePail(args, { command: [join(packed, "pail")], cwd: work });
  expect(demo.stdout).toContain(`${demo.url}/console/#token=`);
  const page = await (await fetch(`${demo.url}/console/`)).text();
  const script = await fetch(`${demo.url}/console/${/<script [^>]*src="(.*?)"/.exec(page)![1]}`);
  expect([script.status, script.headers.get("content-type")]).toEqual([200, "text/javascript; charset=utf-8"]);
}, 180_000);
