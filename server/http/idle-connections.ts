import type { Server } from "node:http";
import type { Socket } from "node:net";

/**
 * Limits the connections from one address on which no request is being answered: those that are kept alive, and those
 * that have not finished sending their headers. Nobody is known to own them, so no user's share applies.
 *
 * When an address has too many, its oldest is closed. Refusing the newest instead would let one client behind a proxy
 * lock out all the others.
 */
export function limitIdleConnections(server: Server, maxPerAddress: number): void {
  const idleByAddress = new Map<string, Set<Socket>>();
  const connections = new Map<Socket, { address: string; openRequests: number }>();

  function markIdle(socket: Socket, address: string): void {
    const idle = idleByAddress.get(address) ?? new Set();
    idleByAddress.set(address, idle.add(socket));
    if (idle.size <= maxPerAddress) return;
    const [oldest = socket] = idle;
    idle.delete(oldest);
    oldest.destroy();
  }

  function unmarkIdle(socket: Socket, address: string): void {
    const idle = idleByAddress.get(address);
    if (idle?.delete(socket) && idle.size === 0) idleByAddress.delete(address);
  }

  server.on("connection", (socket: Socket) => {
    const address = socket.remoteAddress ?? "";
    connections.set(socket, { address, openRequests: 0 });
    socket.on("close", () => {
      connections.delete(socket);
      unmarkIdle(socket, address);
    });
    markIdle(socket, address);
  });
  server.on("request", ({ socket }, response) => {
    const connection = connections.get(socket);
    if (!connection) return;
    connection.openRequests++;
    unmarkIdle(socket, connection.address);
    response.on("close", () => {
      if (--connection.openRequests === 0 && !socket.destroyed) markIdle(socket, connection.address);
    });
  });
}
