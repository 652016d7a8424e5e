/** A real syslog-ng, run as an ordinary process, ships a file with the destination that the manual gives. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, scratchFolder, until } from "../support/process.js";
import { useServer } from "../support/server.js";

const server = useServer();

const subfolders = (folder: string) =>
  existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];

test("syslog-ng sends batches to the log ingest route", async () => {
  const unpacked = execFileSync(join(ROOT, ".ci/install-syslog-ng"), { encoding: "utf8" }).trim();
  const folder = scratchFolder();
  const sender = await server.user(["ALLOW storage:logs:write;"]);
  const manual = readFileSync(join(ROOT, "docs/ingest/senders.md"), "utf8");
  const destination = /^destination d_pail \{.*?^\};/ms
    .exec(manual)![0]
    .replace("https://pail.example.com", server.url)
    .replace("TOKEN", sender.token);
  const time = new Date(Math.floor(Date.now() / 1000 - 60) * 1000).toISOString();
  const lines = [`<11>1 ${time} web1 shop 42 - - charge "7" failed`, `<30>1 ${time} web2 cron 43 - - café done`];
  writeFileSync(join(folder, "in.log"), `${lines.join("\n")}\n`);
  writeFileSync(
    join(folder, "syslog-ng.conf"),
    `@version: current
     options { keep-hostname(yes); use-dns(no); };
     source s_file { file("${folder}/in.log" flags(syslog-protocol)); };
     ${destination}
     log { source(s_file); destination(d_pail); };`,
  );
  const libraries = [...subfolders(join(unpacked, "usr/lib")), ...subfolders(join(unpacked, "lib"))];
  const modules = subfolders(join(unpacked, "usr/lib/syslog-ng")).find((path) => /\/\d[\d.]*$/.test(path));
  const syslogNg = spawn(
    join(unpacked, "usr/sbin/syslog-ng"),
    [
      ...["--foreground", "--no-caps", "--stderr", `--module-path=${modules}`, `--cfgfile=${folder}/syslog-ng.conf`],
      ...[`--persist-file=${folder}/persist`, `--pidfile=${folder}/pid`, `--control=${folder}/control`],
    ],
    { env: { LD_LIBRARY_PATH: libraries.join(":") }, stdio: ["ignore", "ignore", "pipe"] },
  );
  let output = "";
  syslogNg.stderr.on("data", (chunk) => {
    output += chunk;
  });
  const exited = once(syslogNg, "exit");
  onTestFinished(async () => {
    syslogNg.kill();
    await exited;
  });

  await until("both records have arrived", async () => {
    if (syslogNg.exitCode !== null) throw new Error(`syslog-ng has ended: ${output}`);
    return (await server.admin.fields("logs")).length === 2;
  });
  const { records } = await server.admin.run(
    '{ records(table: "logs", order: OLDEST_FIRST) { nodes { timestamp fields } } }',
  );
  expect(records.nodes).toMatchObject([
    { timestamp: time, fields: { content: 'charge "7" failed', loglevel: "ERROR", "host.name": "web1" } },
    { timestamp: time, fields: { content: "café done", loglevel: "INFO", "syslog.appname": "cron" } },
  ]);
});
