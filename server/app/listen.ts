import { keepHeapSmall } from "./heap.js";
import type { RunningServer, ServerOptions } from "./server.js";

function whyNot({ code, syscall }: NodeJS.ErrnoException): string | undefined {
  if (syscall === "getaddrinfo") return "no such host is known. Choose another with --host";
  if (syscall !== "listen" && syscall !== "bind") return undefined;
  if (code === "EADDRINUSE") return "the port is in use. Choose another with --port";
  if (code === "EACCES") return "this user may not use the port. Choose another with --port";
  return `the address is not available (${code}). Choose another with --host`;
}

/** Starts a server in this process. */
export async function listen(options: ServerOptions): Promise<RunningServer> {
  keepHeapSmall();
  // Otherwise graphql-js checks each value that it coerces for a second copy of itself.
  process.env.NODE_ENV ??= "production";
  // Only now, since the process that looks after workers needs none of it.
  const { startServer } = await import("./server.js");
  const { loggable } = await import("../http/report.js");
  // graphql-js can drop a field's promise when a sibling fails. That must not end every other request.
  process.on("unhandledRejection", (error) => options.logger?.error({ error: loggable(error) }, "unhandled rejection"));
  return startServer(options).catch((error: NodeJS.ErrnoException) => {
    const reason = whyNot(error);
    throw reason ? new Error(`Cannot listen on ${options.host}:${options.port}: ${reason}.`) : error;
  });
}
