import type { Server } from "node:http";

/**
 * Starts counting the server's requests, and returns a function that shuts the server down gracefully. That function
 * waits for the requests in progress, for at most `timeoutMs`, and then closes all connections.
 */
export function prepareGracefulShutdown(server: Server): (timeoutMs: number) => Promise<void> {
  let activeRequests = 0;
  const onResponseClosed = (): void => {
    activeRequests--;
  };
  server.on("request", (_, response) => {
    activeRequests++;
    response.on("close", onResponseClosed);
  });
  return async (timeoutMs) => {
    const stopped = new Promise((resolve) => server.close(resolve));
    const deadline = performance.now() + timeoutMs;
    // Browsers open connections in advance, and Node does not count a connection as idle until it has sent a request.
    // Closing only the idle connections would therefore leave those open.
    const sweep = setInterval(() => {
      if (activeRequests === 0 || performance.now() > deadline) server.closeAllConnections();
      else server.closeIdleConnections();
    }, 50);
    await stopped;
    clearInterval(sweep);
  };
}
