import { keepHeapSmall } from "./heap.js";
import type { RunningServer, ServerOptions } from "./server.js";

/** Explains an error from opening the port, and what to do about it. Returns undefined for any other error. */
function explainListenError({ code, syscall }: NodeJS.ErrnoException): string | undefined {
  if (syscall === "getaddrinfo") return "no such host is known. Choose another with --host";
  if (syscall !== "listen" && syscall !== "bind") return undefined;
  if (code === "EADDRINUSE") return "the port is in use. Choose another with --port";
  if (code === "EACCES") return "this user may not use the port. Choose another with --port";
  return `the address is not available (${code}). Choose another with --host`;
}

/** Starts a server in this process. */
export async function listen(options: ServerOptions): Promise<RunningServer> {
  keepHeapSmall();
  // Outside production mode, graphql-js spends time checking whether values come from a second copy of the library.
  process.env.NODE_ENV ??= "production";
  // These are loaded late, because the primary process, which only supervises workers, does not need them.
  const { startServer } = await import("./server.js");
  const { loggableError: loggable } = await import("../http/report.js");
  // graphql-js can abandon a field's promise when a sibling field fails. Its rejection must not end the process.
  process.on("unhandledRejection", (error) => options.logger?.error({ error: loggable(error) }, "unhandled rejection"));
  return startServer(options).catch((error: NodeJS.ErrnoException) => {
    const reason = explainListenError(error);
    throw reason ? new Error(`Cannot listen on ${options.host}:${options.port}: ${reason}.`) : error;
  });
}
