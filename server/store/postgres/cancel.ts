import { connect } from "node:net";
import type pg from "pg";

const CANCEL_REQUEST_CODE = 80_877_102;

/**
 * Cancels the statement that `client` is running. The CancelRequest goes over a new connection, so it needs no free
 * slot in a pool. A pooler forwards it only while `client` is still connected, so keep `client` open until the returned
 * promise resolves.
 */
export function cancelStatement(client: pg.PoolClient): Promise<void> {
  const { host, port, processID, secretKey } = client as unknown as pg.Client & {
    processID: number;
    secretKey: number;
  };
  const packet = Buffer.alloc(16);
  for (const [index, word] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries())
    packet.writeInt32BE(word | 0, index * 4);
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  // If this fails, the connection's own statement_timeout ends the statement.
  socket.on("error", () => {}).setTimeout(2000, () => socket.destroy());
  socket.unref().resume().write(packet);
  return new Promise((resolve) => socket.on("close", () => resolve()));
}
