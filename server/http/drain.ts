import type { Server } from "node:http";

/** Gives a function that stops the server once its requests are answered, or once the time is up. */
export function drainer(server: Server): (milliseconds: number) => Promise<void> {
  let open = 0;
  const closed = (): void => {
    open--;
  };
  server.on("request", (_, response) => {
    open++;
    response.on("close", closed);
  });
  return async (milliseconds) => {
    const stopped = new Promise((resolve) => server.close(resolve));
    const deadline = performance.now() + milliseconds;
    // Node does not count a connection that has sent nothing yet as idle, and browsers open such ones ahead.
    const sweep = setInterval(() => {
      if (open === 0 || performance.now() > deadline) server.closeAllConnections();
      else server.closeIdleConnections();
    }, 50);
    await stopped;
    clearInterval(sweep);
  };
}
