import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const LOCK = /^lock-(\d+)-[0-9a-f]+$/;
const ATTEMPTS = 4;

/** A socket's path may have 107 bytes on Linux and 103 on macOS, and the longest name that Pail adds has 25. */
export function fitsSockets(folder: string): boolean {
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

async function findHolder(folder: string, own: string): Promise<string | undefined> {
  for (const entry of readdirSync(folder).filter((name) => LOCK.test(name) && name !== own)) {
    if (await isHeld(join(folder, entry))) return LOCK.exec(entry)?.[1];
    rmSync(join(folder, entry), { force: true });
  }
  return undefined;
}

async function contend(folder: string, shortPath: string): Promise<() => void> {
  for (let attempt = 1; ; attempt++) {
    const own = `lock-${process.pid}-${randomBytes(4).toString("hex")}`;
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen({ path: join(shortPath, own), writableAll: true }), "listening").catch((error) => {
      throw new Error(`Cannot write in the data folder ${folder} (${error.code}).`);
    });
    const release = (): void => {
      server.close();
      rmSync(join(folder, own), { force: true });
    };
    const holder = await findHolder(shortPath, own);
    if (holder === undefined) return release;
    release();
    if (attempt === ATTEMPTS) {
      throw new FolderInUse(`The data folder ${folder} is in use by another Pail (process ${holder}).`);
    }
    // Two that start together see each other, and both step back.
    await sleep(Math.random() * 100);
  }
}

/**
 * Takes the folder for this process, and returns what gives it back. The lock is a listening socket: the kernel ends
 * it however the process dies, and unlike a process id it is never reused and holds across containers.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  if (fitsSockets(folder)) return contend(folder, folder);
  const detour = mkdtempSync("/tmp/pail-");
  try {
    symlinkSync(folder, join(detour, "data"));
    return await contend(folder, join(detour, "data"));
  } finally {
    rmSync(detour, { recursive: true });
  }
}
