import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startEmbedded } from "../../server/store/postgres/embedded/embedded.js";
import { migrate } from "../../server/store/postgres/migrate.js";
import { runSql } from "../support/database.js";
import { descendantsOf, isAlive, scratchFolder, servePail, spawnPail, until } from "../support/process.js";
import { ADMIN_TOKEN, clientFor } from "../support/server.js";
import {
  ADMIN_ENV,
  countBatches,
  kill9,
  postgresIn,
  READ_LOGS,
  readiness,
  sendBatch,
  serve,
  stall,
  VICTIMS,
  whole,
} from "./rig.js";

describe.each(VICTIMS)("kill -9 of %s", { timeout: 180_000 }, (victim) => {
  test("during ingest and a truncate loses nothing acknowledged, doubles nothing and opens no access", async () => {
    const dataDir = join(scratchFolder(), "data");
    let server = await serve(["--data-dir", dataDir]);
    await server.bucket("kept");
    await server.bucket("emptied");
    await sendBatch(server.admin, 0, "emptied");
    const stranger = await server.user();
    const revoked = await server.user([{ policy: "Read logs" }]);
    await revoked.run(READ_LOGS);
    await server.admin.run(`mutation { revokeToken(id: "${revoked.tokenId}") }`);

    const outcomes: string[] = [];
    let writing = true;
    const { admin } = server;
    const writers = [1, 2, 3].map(async () => {
      while (writing) {
        const batch = outcomes.push("sent") - 1;
        outcomes[batch] = await sendBatch(admin, batch);
      }
    });
    await until("some batches are stored", () => outcomes.length > 12);
    // The partition is emptied by then, and only the commit is left.
    const postgres = postgresIn(dataDir);
    const lastStep = await stall(postgres.url, "UPDATE ON environment");
    const truncate = 'mutation { truncateBucket(name: "emptied") { name } }';
    const truncating = admin.send(truncate).catch(() => ({}));
    await lastStep.reached();
    writing = false;
    expect(outcomes).toContain("sent");
    await kill9(victim, server, postgres.pid);
    await Promise.all(writers);
    expect((await truncating).data).toBeFalsy();
    expect(outcomes.filter((outcome) => !/^(stored|lost|UNAVAILABLE)/.test(outcome))).toEqual([]);

    if (victim === "PostgreSQL") await until("it is ready again", async () => (await readiness(server.url)) === 200);
    else server = await serve(["--data-dir", dataDir]);
    expect(postgresIn(dataDir).pid === postgres.pid).toBe(victim === "the server");

    await lastStep.release();
    const stored = await countBatches(server.admin);
    expect(stored).toMatchObject(whole([...outcomes.keys()].filter((batch) => outcomes[batch] === "stored")));
    expect(stored).toEqual(whole(Object.keys(stored).map(Number)));
    for (const batch of outcomes.keys()) expect(await sendBatch(server.admin, batch)).toBe("stored");
    expect(await countBatches(server.admin)).toEqual(whole(outcomes.keys()));

    expect(await countBatches(server.admin, "emptied")).toEqual(whole([0]));
    await server.admin.run(truncate);
    expect(await countBatches(server.admin, "emptied")).toEqual({});

    expect(await clientFor(server.url, stranger.token).refusal(READ_LOGS)).toMatchObject({ code: "FORBIDDEN" });
    expect(await clientFor(server.url, revoked.token).refusal(READ_LOGS)).toMatchObject({ code: "UNAUTHENTICATED" });
    const { pid } = postgresIn(dataDir);
    expect(await server.kill("SIGTERM")).toBe(0);
    expect(isAlive(pid)).toBe(false);
  });

  test("during the first start's initdb, migration and set-up leaves what the next start finishes", async () => {
    const dataDir = join(scratchFolder(), "data");
    const start = () => spawnPail(["serve", "--port", "0", "--data-dir", dataDir], { env: ADMIN_ENV });
    async function strike(server, postgresPid: number) {
      await kill9(victim, server, postgresPid);
      expect(await server.ended).toBe(victim === "PostgreSQL" ? 1 : "SIGKILL");
      if (victim === "PostgreSQL") expect(server.stderr).toMatch(/^pail: .+\n$/m);
      expect(server.stdout).toBe("");
    }

    const first = start();
    const halfMade = (entry: string) => existsSync(join(dataDir, entry, "cluster/global/pg_control"));
    await until("initdb is under way", () => existsSync(dataDir) && readdirSync(dataDir).some(halfMade));
    await strike(first, descendantsOf(first.child.pid!)[0]!);
    expect(existsSync(join(dataDir, "postgres"))).toBe(false);

    const fresh = await startEmbedded({ dataDir });
    const migrating = await stall(fresh.url, "CREATE tokens");
    await fresh.stop();
    const second = start();
    await migrating.reached();
    await strike(second, postgresIn(dataDir).pid);

    const recovered = await startEmbedded({ dataDir });
    expect(await runSql(recovered.url, "SELECT to_regclass('buckets') AS found")).toEqual([{ found: null }]);
    await migrating.release();
    await migrate(recovered.url);
    const settingUp = await stall(recovered.url, "INSERT ON tokens");
    await recovered.stop();
    const third = start();
    await settingUp.reached();
    await strike(third, postgresIn(dataDir).pid);

    // With no token given: the one of the killed start must not have been kept, and this start must make its own.
    const starting = servePail(["--data-dir", dataDir]);
    await until("the stall is released", () => settingUp.release().catch(() => {}));
    const last = await starting;
    const admin = clientFor(last.url, /pail_[\w-]{43}/.exec(last.stdout)![0]);
    expect(await admin.ingest("logs", [{ content: "works" }])).toBe(1);
    expect(await clientFor(last.url, ADMIN_TOKEN).refusal(READ_LOGS)).toMatchObject({ code: "UNAUTHENTICATED" });
    expect(readdirSync(dataDir).filter((entry) => entry.startsWith("unfinished"))).toEqual([]);
  });
});
