import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** Stands between the coordinator and a worker, so that a test can lose the worker. It needs unencrypted traffic. */
export async function startRelay(worker: { host: string; port: number }) {
  const sockets = new Set<Socket>();
  let trigger: { text: string; reached(): void } | undefined;
  let lost = false;
  const held: (() => void)[] = [];
  function lose() {
    lost = true;
    for (const socket of sockets) socket.destroy();
  }
  const server = createServer((near) => {
    if (lost) return void near.destroy();
    const far = connect(worker.port, worker.host);
    for (const socket of [near, far]) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => {});
      socket.on("close", () => {
        sockets.delete(socket);
        (socket === near ? far : near).end();
      });
    }
    far.pipe(near);
    near.on("data", (chunk) => {
      if (!trigger || !chunk.includes(trigger.text)) return void far.write(chunk);
      held.push(() => far.write(chunk));
      trigger.reached();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    address: { host: "127.0.0.1", port: (server.address() as AddressInfo).port },
    lose,
    /** Keeps every message with this text from the worker. Resolves at the first. */
    withhold: (text: string) => new Promise<void>((reached) => (trigger = { text, reached })),
    /** Passes on what was withheld, and all that follows. */
    restore() {
      [lost, trigger] = [false, undefined];
      for (const pass of held.splice(0)) pass();
    },
    close() {
      lose();
      server.close();
    },
  };
}
