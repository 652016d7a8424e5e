/**
 * Each fixture is a `pail backup` of a database that a release wrote, beside what that release answered. Restoring it
 * replays that release's migrations, and starting a server applies the later ones. Never rewrite one: add another.
 * Its records lie in the year 2150, so that none expires.
 */
import { createReadStream, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openBackup } from "../../server/store/backup/reader.js";
import { restoreBackup } from "../../server/store/backup/restore.js";
import { createDatabase, runSql } from "../support/database.js";
import { clientFor, startTestServer } from "../support/server.js";

const folder = join(import.meta.dirname, "fixtures");

test.each(readdirSync(folder).filter((file) => file.endsWith(".backup")))(
  "%s opens whole",
  async (file) => {
    const database = await createDatabase();
    onTestFinished(database.drop);
    await restoreBackup(database.url, await openBackup(createReadStream(join(folder, file))));
    const server = await startTestServer({ databaseUrl: database.url });
    onTestFinished(server.close);

    const answers = JSON.parse(readFileSync(join(folder, file.replace(".backup", ".json")), "utf8"));
    expect(answers.length).toBeGreaterThan(5);
    for (const { token, query, data } of answers)
      expect(await clientFor(server.url, token).run(query), query).toEqual(data);

    const admin = clientFor(server.url, answers[0].token);
    const { buckets } = await admin.run("{ buckets { name } }");
    await Promise.all(buckets.map(({ name }) => admin.run(`mutation { sealBucket(name: "${name}") { name } }`)));
    const unsealed = "SELECT FROM records JOIN buckets ON buckets.id = bucket_id WHERE kind <> 'SYSTEM'";
    expect(await runSql(database.url, unsealed)).toEqual([]);
    for (const { token, query, data } of answers)
      expect(await clientFor(server.url, token).run(query), `${query}, once sealed`).toEqual(data);

    // The column for a token's ancestors was added later, so a restored token may have no value in it.
    const { createToken } = await admin.run("mutation { createToken(input: {}) { id } }");
    const { tokens } = await admin.run("{ tokens { id createdByTokenId } }");
    expect(tokens[0].createdByTokenId).toBeNull();
    expect(tokens.at(-1)).toEqual({ id: createToken.id, createdByTokenId: expect.any(String) });
    await admin.run('mutation { createBucket(input: { name: "made_later", table: "logs" }) { name } }');
    await admin.ingest("logs", [{ later: true }], "made_later");
    expect(await admin.fields("logs", 'buckets: ["made_later"]')).toEqual([{ later: true }]);
  },
  180_000,
);
