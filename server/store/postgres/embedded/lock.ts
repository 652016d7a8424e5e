import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const LOCK_NAME = /^lock-(\d+)-[0-9a-f]+$/;
const ATTEMPTS = 4;

/** A socket's path may have 107 bytes on Linux and 103 on macOS, and the longest name that Pail appends has 25. */
export function isShortEnoughForSocket(folder: string): boolean {
  return Buffer.byteLength(folder) <= 75;
}

export class FolderInUse extends Error {}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    return !["ECONNREFUSED", "ENOENT"].includes((error as NodeJS.ErrnoException).code ?? "");
  } finally {
    socket.destroy();
  }
}

/** Returns the process id of another holder of the lock, if there is one, and removes the sockets of dead processes. */
async function findHolder(folder: string, ownName: string): Promise<string | undefined> {
  for (const entry of readdirSync(folder).filter((name) => LOCK_NAME.test(name) && name !== ownName)) {
    if (await isHeld(join(folder, entry))) return LOCK_NAME.exec(entry)?.[1];
    rmSync(join(folder, entry), { force: true });
  }
  return undefined;
}

/**
 * Creates this process's socket and then looks for others. `shortPath` leads to `folder`, and is short enough for a
 * socket.
 */
async function acquireLock(folder: string, shortPath: string): Promise<() => void> {
  for (let attempt = 1; ; attempt++) {
    const ownName = `lock-${process.pid}-${randomBytes(4).toString("hex")}`;
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen({ path: join(shortPath, ownName), writableAll: true }), "listening").catch((error) => {
      throw new Error(`Cannot write in the data folder ${folder} (${error.code}).`);
    });
    const release = (): void => {
      server.close();
      rmSync(join(folder, ownName), { force: true });
    };
    const holder = await findHolder(shortPath, ownName);
    if (holder === undefined) return release;
    release();
    if (attempt === ATTEMPTS) {
      throw new FolderInUse(`The data folder ${folder} is in use by another Pail (process ${holder}).`);
    }
    // Two processes that start together see each other and both release, so each retries after a random delay.
    await sleep(Math.random() * 100);
  }
}

/**
 * Locks the data folder for this process, and returns a function that unlocks it. The lock is a listening socket in the
 * folder. The kernel closes it however the process dies and, unlike a process id, it is never reused and works across
 * containers.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  if (isShortEnoughForSocket(folder)) return acquireLock(folder, folder);
  const linkFolder = mkdtempSync("/tmp/pail-");
  try {
    symlinkSync(folder, join(linkFolder, "data"));
    return await acquireLock(folder, join(linkFolder, "data"));
  } finally {
    rmSync(linkFolder, { recursive: true });
  }
}
