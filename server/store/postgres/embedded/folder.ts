import { chmodSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { type Account, canEnter, chooseAccount } from "./account.js";

export interface DataFolder {
  readonly path: string;
  /** PostgreSQL's own data directory. It exists only once it is complete. */
  readonly cluster: string;
  readonly account: Account;
  /** Whether writes wait for the disk. */
  readonly durable: boolean;
}

/** A directory has this prefix while it is being built, and is renamed when it is complete. */
export const UNFINISHED_PREFIX = "unfinished-";
/** A file with this name marks a data folder that holds the demo. */
export const DEMO_MARKER_FILE = "pail-demo.txt";
/** Matches the names that can be expected in a data folder that only Pail uses. */
const OWN_ENTRY = /^(postgres|lock-|unfinished-|pail-demo\.txt$|lost\+found$)/;

export function clusterPath(dataDir: string): string {
  return join(dataDir, "postgres");
}

/** Creates the data folder if necessary, and makes sure that PostgreSQL's user can enter it. */
export function openFolder(dataDir: string, durable: boolean): DataFolder {
  try {
    mkdirSync(dataDir, { recursive: true });
  } catch (error) {
    throw new Error(`Cannot make the data folder ${dataDir}: ${(error as Error).message}`);
  }
  const path = realpathSync(dataDir);
  const cluster = clusterPath(path);
  const account = chooseAccount([cluster, path]);
  if (account.uid === undefined || canEnter(account, path)) return { path, cluster, account, durable };

  // Permissions are widened only on a folder that holds nothing but Pail's own files.
  if (readdirSync(path).every((entry) => OWN_ENTRY.test(entry))) chmodSync(path, statSync(path).mode | 0o011);
  if (canEnter(account, path)) return { path, cluster, account, durable };
  throw new Error(
    `PostgreSQL cannot run as root, and its user (id ${account.uid}) may not enter ${path}. ` +
      "Choose a data folder such as /var/lib/pail, or run Pail as an ordinary user.",
  );
}

export function removeUnfinished(folder: DataFolder): void {
  for (const entry of readdirSync(folder.path).filter((name) => name.startsWith(UNFINISHED_PREFIX))) {
    try {
      rmSync(join(folder.path, entry), { recursive: true, force: true });
    } catch {
      // The initdb of a killed Pail may still be writing there. The next start removes it.
    }
  }
}
