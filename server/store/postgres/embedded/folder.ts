import { chmodSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { type Account, canEnter, chooseAccount } from "./account.js";

export interface DataFolder {
  readonly path: string;
  /** PostgreSQL's own data directory. It exists only once it is whole. */
  readonly cluster: string;
  readonly account: Account;
  /** Whether writes wait for the disk. */
  readonly durable: boolean;
}

/** Work in progress has this prefix, and is renamed when it is whole. */
export const UNFINISHED = "unfinished-";
export const DEMO_MARK = "pail-demo.txt";
const OWN_ENTRY = /^(postgres|lock-|unfinished-|pail-demo\.txt$|lost\+found$)/;

export function clusterIn(dataDir: string): string {
  return join(dataDir, "postgres");
}

export function openFolder(dataDir: string, durable: boolean): DataFolder {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new Error(`Cannot make the data folder ${dataDir}: ${(error as Error).message}`);
  }
  const path = realpathSync(dataDir);
  const cluster = clusterIn(path);
  const account = chooseAccount([cluster, path]);
  if (account.uid === undefined || canEnter(account, path)) return { path, cluster, account, durable };

  // A folder that holds anything else is not Pail's to open up.
  if (readdirSync(path).every((entry) => OWN_ENTRY.test(entry))) chmodSync(path, statSync(path).mode | 0o011);
  if (canEnter(account, path)) return { path, cluster, account, durable };
  throw new Error(
    `PostgreSQL cannot run as root, and its user (id ${account.uid}) may not enter ${path}. ` +
      "Choose a data folder such as /var/lib/pail, or run Pail as an ordinary user.",
  );
}

export function removeUnfinished(folder: DataFolder): void {
  for (const entry of readdirSync(folder.path).filter((name) => name.startsWith(UNFINISHED))) {
    try {
      rmSync(join(folder.path, entry), { recursive: true, force: true });
    } catch {
      // The initdb of a killed Pail may still be writing there. The next start removes it.
    }
  }
}
