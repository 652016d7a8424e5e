/** Prepares the server of `pail serve --demo`: its workspace, its records, and a token for each example user. */
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { replaceAdminToken } from "../../app/bootstrap.js";
import { DAY_MS } from "../../core/calendar.js";
import { PailError } from "../../core/errors.js";
import { DEFAULT_LIMITS } from "../../core/limits.js";
import { ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import { openDatabase } from "../../store/postgres/database.js";
import { readWorkspace } from "../../workspace/read-from-disk.js";
import { requestApply } from "../apply/deploy.js";
import { request, type ServerConnection } from "../client.js";
import { PACKAGE_ROOT } from "../package-root.js";
import { demoEntities, demoRecords } from "./data.js";

export interface DemoOptions {
  /** The URL of the running server. */
  url: string;
  databaseUrl: string;
  dataDir: string;
  /** An admin token to try first, if one is known. */
  adminToken?: string;
}

/** Saved as demo.json in the data folder, so that the printed links still work after a restart. */
interface DemoState {
  tokens: Record<string, string>;
  /** The time up to which records have been generated. It is absent until the workspace has been applied. */
  filledTo?: number;
}

const RECORDS_PER_REQUEST = 10_000;
const DEMO_WORKSPACE = fileURLToPath(new URL("examples/demo/pail.yaml", PACKAGE_ROOT));

/**
 * Applies the demo's workspace on the first start, adds records up to now, and returns the text that shows each user's
 * link.
 */
export async function setUpDemo({ url, databaseUrl, dataDir, adminToken }: DemoOptions): Promise<string> {
  const file = join(dataDir, "demo.json");
  const state: DemoState = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : { tokens: {} };
  const ifValid = async (token: string | undefined): Promise<string | undefined> =>
    token && request({ url, token }, "{ viewer { name } }").then(() => token, ignoreErrorCode("UNAUTHENTICATED"));
  const token =
    (await ifValid(adminToken)) ?? (await ifValid(state.tokens[ADMIN_USER])) ?? (await newAdminToken(databaseUrl));
  const admin = { url, token };
  const workspace = readWorkspace(DEMO_WORKSPACE);
  const now = Date.now();
  // The workspace is applied only once, so that a restart does not undo the user's changes.
  if (state.filledTo === undefined) await requestApply(admin, workspace);
  const from = Math.max(state.filledTo ?? 0, now - DAY_MS);
  if (now - from > DAY_MS / 24) {
    await ingestDemoData(admin, from, now);
    state.filledTo = now;
  }

  const rows: [name: string, description: string][] = [];
  for (const { name, groups } of workspace.users) {
    const secret =
      (await ifValid(state.tokens[name])) ?? (await createToken(admin, name).catch(ignoreErrorCode("NOT_FOUND")));
    if (!secret) continue;
    state.tokens[name] = secret;
    rows.push([name, workspace.groups.find((group) => group.name === groups[0])?.description ?? ""]);
  }
  state.tokens[ADMIN_USER] = token;
  rows.push([ADMIN_USER, "Manages everything, and reads every record and the audit trail."]);
  writeFileSync(`${file}.new`, JSON.stringify(state), { mode: 0o600 });
  renameSync(`${file}.new`, file);

  const links = rows.map(
    ([name, description]) => `  ${name}: ${description}\n  ${url}/console/#token=${state.tokens[name]}\n`,
  );
  return `\nThe demo is ready. Open two of these in the console, and compare what each user sees:\n\n${links.join("\n")}\nFor the command line, as admin:\n\n  export PAIL_URL=${url} PAIL_TOKEN=${token}\n\n`;
}

/** Creates a rejection handler that turns an error with this code into undefined, and rethrows any other. */
function ignoreErrorCode(code: PailError["code"]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof PailError && error.code === code) return undefined;
    throw error;
  };
}

async function newAdminToken(databaseUrl: string): Promise<string> {
  const db = openDatabase({ url: databaseUrl, limits: DEFAULT_LIMITS });
  return replaceAdminToken(db).finally(db.close);
}

async function createToken(admin: ServerConnection, user: string): Promise<string> {
  const query = 'mutation($user: String) { token: createToken(input: { user: $user, name: "demo" }) { secret } }';
  return (await request<{ token: { secret: string } }>(admin, query, { user })).token.secret;
}

async function ingestDemoData(admin: ServerConnection, from: number, to: number): Promise<void> {
  for (const [table, records] of demoRecords(from, to)) {
    for (let start = 0; start < records.length; start += RECORDS_PER_REQUEST) {
      await request(
        admin,
        "mutation($table: String!, $records: [JSON!]!) { ingest(table: $table, records: $records) { accepted } }",
        { table, records: records.slice(start, start + RECORDS_PER_REQUEST) },
      );
    }
  }
  for (const [view, entities] of demoEntities()) {
    await request(
      admin,
      "mutation($view: String!, $entities: [EntityInput!]!) { upsertEntities(view: $view, entities: $entities) { accepted } }",
      { view, entities },
    );
  }
}
