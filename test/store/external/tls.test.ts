/** Connects to a PostgreSQL whose certificate comes from a private authority, and names the host `localhost`. */
import { execFileSync } from "node:child_process";
import { chownSync, copyFileSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { connectChecked } from "../../../server/store/postgres/connection.js";
import { startEmbedded } from "../../../server/store/postgres/embedded/embedded.js";
import { freePort } from "../../scale/pgbouncer.js";
import { scratchFolder } from "../../support/process.js";
import { startTestServer } from "../../support/server.js";

function createCertificate(folder: string, name: string, ...options: string[]) {
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", `${name}.key`];
  const args = ["req", "-x509", ...key, "-out", `${name}.crt`, "-subj", `/CN=${name}`, ...options];
  execFileSync("openssl", args, { cwd: folder, stdio: "pipe" });
  return join(folder, `${name}.crt`);
}

test("sslmode means what it means in libpq", async () => {
  const folder = scratchFolder();
  const [dataDir, cluster] = [join(folder, "data"), join(folder, "data/postgres")];
  const first = await startEmbedded({ dataDir, durable: false });
  await first.stop();
  const [authority, stranger] = [createCertificate(folder, "authority"), createCertificate(folder, "stranger")];
  createCertificate(
    cluster,
    "server",
    "-CA",
    authority,
    "-CAkey",
    join(folder, "authority.key"),
    "-addext",
    "subjectAltName=DNS:localhost",
  );
  const { uid, gid } = statSync(cluster);
  chownSync(join(cluster, "server.key"), uid, gid);
  const port = await freePort();
  writeFileSync(join(cluster, "local.conf"), `ssl = on\nlisten_addresses = '127.0.0.1'\nport = ${port}\n`);
  writeFileSync(join(cluster, "pg_hba.conf"), "hostssl all all 127.0.0.1/32 scram-sha-256\n");
  onTestFinished((await startEmbedded({ dataDir, durable: false })).stop);
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("HOME", folder);

  const url = (query: string, host = "127.0.0.1") =>
    `postgresql://pail:${new URL(first.url).password}@${host}:${port}/postgres${query && `?${query}`}`;
  const connects = async (query: string, host?: string) => (await connectChecked(url(query, host))).end();

  await expect(connects("sslmode=disable")).rejects.toThrow("no encryption");
  const server = await startTestServer({ databaseUrl: url("sslmode=require") });
  await server.admin.ingest("logs", [{ content: "encrypted" }]).finally(server.close);
  for (const mode of ["require", "verify-ca"]) {
    await connects(`sslmode=${mode}&sslrootcert=${authority}`);
    await expect(connects(`sslmode=${mode}&sslrootcert=${stranger}`)).rejects.toThrow("certificate");
  }
  await connects(`sslmode=verify-full&sslrootcert=${authority}`, "localhost");
  await expect(connects(`sslmode=verify-full&sslrootcert=${authority}`)).rejects.toThrow("does not match");
  for (const query of ["sslmode=verify-full", "sslmode=verify-ca", "sslmode=require&sslrootcert=system"])
    await expect(connects(query, "localhost")).rejects.toThrow("certificate");

  vi.stubEnv("PGSSLMODE", "require");
  await connects("");
  mkdirSync(join(folder, ".postgresql"));
  copyFileSync(stranger, join(folder, ".postgresql/root.crt"));
  await expect(connects("")).rejects.toThrow("certificate");
  vi.stubEnv("PGSSLROOTCERT", authority);
  await connects("");
});
