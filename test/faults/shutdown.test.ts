import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { migrate } from "../../server/store/postgres/migrate.js";
import { runSql } from "../support/database.js";
import { descendantsOf, isAlive, runPail, scratchFolder, until } from "../support/process.js";
import {
  countBatches,
  emptyDatabase,
  postgresIn,
  READ_LOGS,
  readiness,
  sendBatch,
  serve,
  signalAll,
  stall,
  whole,
} from "./rig.js";

const oneLine = (text: RegExp) => ({
  status: 1,
  stdout: "",
  stderr: expect.stringMatching(new RegExp(`^pail: .*${text.source}.*\n$`)),
});

test.each(["1", "2"])(
  "SIGTERM drains requests, flushes the audit and leaves no process (%s workers)",
  async (workers) => {
    const dataDir = join(scratchFolder(), "data");
    const server = await serve(["--data-dir", dataDir, "--workers", workers]);
    await server.bucket("kept");
    const reader = await server.user([{ policy: "Read logs" }], "reader");
    const tail = await server.admin.subscribe('subscription { tail(table: "events") { id } }');
    const writes = await stall(postgresIn(dataDir).url, "INSERT ON ingest_batches");
    const writing = sendBatch(server.admin, 0);
    await until("the batch is under way", async () => {
      const text = "SELECT FROM pg_locks WHERE relation = 'idempotency_keys'::regclass AND mode = 'RowExclusiveLock'";
      return (await runSql(postgresIn(dataDir).url, text)).length;
    });
    // The stall holds up the audit trail too, so these are still in memory when the signal comes.
    for (let count = 0; count < 20; count++) await reader.run(READ_LOGS);
    const processes = descendantsOf(server.child.pid!);
    expect(processes).toContain(postgresIn(dataDir).pid);

    const ending = server.kill("SIGTERM");
    await tail.ended;
    await writes.release();
    expect(await writing).toBe("stored");
    expect(await ending).toBe(0);
    expect(processes.filter(isAlive)).toEqual([]);

    const { admin } = await serve(["--data-dir", dataDir]);
    expect(await countBatches(admin)).toEqual(whole([0]));
    expect(await admin.fields("dt.system.events", 'filter: { field: "user.name", equals: "reader" }')).toHaveLength(20);
  },
  180_000,
);

test("a second signal ends a drain that hangs, and still stops PostgreSQL", async () => {
  const dataDir = join(scratchFolder(), "data");
  const server = await serve(["--data-dir", dataDir]);
  const { pid, url } = postgresIn(dataDir);
  const writes = await stall(url, "INSERT ON idempotency_keys");
  const writing = sendBatch(server.admin, 0, "default_logs");
  await writes.reached();
  const impatience = setInterval(() => server.child.kill("SIGINT"), 200);
  expect(await server.ended.finally(() => clearInterval(impatience))).toBe(1);
  expect(await writing).toBe("lost");
  await until("PostgreSQL has stopped", () => !isAlive(pid));
});

test("a worker that dies is replaced, and none outlives a killed primary", async () => {
  const server = await serve(["--workers", "2"], { DATABASE_URL: await emptyDatabase() });
  const [victim] = descendantsOf(server.child.pid!);
  signalAll([victim!], "SIGKILL");
  await until("it is replaced", () => server.stderr.includes("is being replaced"));
  await until("both report", async () => {
    const metrics = await fetch(`${server.url}/metrics`).then((response) => response.text(), String);
    return metrics.match(/^pail_audit_events_waiting\{worker="[12]"\}/gm)?.length === 2;
  });
  expect(await readiness(server.url)).toBe(200);
  const workers = descendantsOf(server.child.pid!);
  expect(workers).toHaveLength(2);
  await server.kill("SIGKILL");
  await until("the workers have ended", () => !workers.some(isAlive));
}, 180_000);

test("a taken port and a data folder in use each get one line, and disturb nothing", async () => {
  const dataDir = join(scratchFolder(), "data");
  const taken = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void taken.close());
  await once(taken, "listening");
  const { port } = taken.address() as any;
  for (const workers of ["1", "2"]) {
    const result = await runPail(["serve", "--data-dir", dataDir, "--port", `${port}`, "--workers", workers]);
    expect(result).toEqual(oneLine(new RegExp(`127.0.0.1:${port}: the port is in use`)));
    expect(readdirSync(join(dataDir, "postgres"))).not.toContain("postmaster.pid");
  }

  const server = await serve(["--data-dir", dataDir]);
  const second = await runPail(["serve", "--data-dir", dataDir, "--port", "0"]);
  expect(second).toEqual(oneLine(new RegExp(`in use by another Pail \\(process ${server.child.pid}\\)`)));
  await server.admin.run(READ_LOGS);
}, 180_000);

test("a database that is newer than the code, or is not there, gets one line", async () => {
  const url = await emptyDatabase();
  await migrate(url);
  await runSql(url, "INSERT INTO _prisma_migrations VALUES ('x', 'x', now(), '9999_future')");
  const start = (DATABASE_URL: string) => runPail(["serve", "--port", "0"], { env: { DATABASE_URL } });
  expect(await start(url)).toEqual(oneLine(/newer than this Pail.*9999_future/));
  expect(await start(`postgresql://pail@/pail?host=${scratchFolder()}`)).toEqual(
    oneLine(/Cannot use the database pail/),
  );
});
