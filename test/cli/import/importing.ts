import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ImportOptions } from "../../../server/cli/import/options.js";
import { importFiles } from "../../../server/cli/import/run.js";
import { scratchFolder } from "../../support/process.js";
import type { Client, TestServer } from "../../support/server.js";

let buckets = 0;

/** A new bucket and a folder, with `pail import` running in this process. */
export async function importer(server: TestServer, retentionDays = 3657) {
  const [bucket, folder] = [`files_${++buckets}`, scratchFolder()];
  await server.bucket(bucket, { retentionDays });
  const where = `table: "logs", buckets: ["${bucket}"]`;
  return {
    bucket,
    path: (name: string) => join(folder, name),
    /** Writes the file and imports it. Resolves to everything that was printed. */
    async load(name: string, content: string | Buffer, options: Partial<ImportOptions> = {}) {
      writeFileSync(join(folder, name), content);
      const printed: string[] = [];
      const stream: any = { write: (text: string) => printed.push(text) > 0 };
      const defaults = { url: server.url, token: server.admin.token, table: "logs", bucket, badLinesDir: folder };
      await importFiles([join(folder, name)], { ...defaults, ...options }, { stdout: stream, stderr: stream });
      return printed.join("");
    },
    /** The records that a user sees, oldest first. */
    async records(user: Client = server.admin, args = ""): Promise<any[]> {
      const query = `{ records(${where}, order: OLDEST_FIRST, first: 1000, ${args}) { nodes { timestamp fields } } }`;
      return (await user.run(query)).records.nodes.map(({ timestamp, fields }: any) => ({ timestamp, ...fields }));
    },
    async count(): Promise<number> {
      return (await server.admin.run(`{ summarize(${where}) { rows { count } } }`)).summarize.rows[0].count;
    },
  };
}
