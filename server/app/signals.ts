const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** npm passes on the Ctrl-C that the terminal has delivered already. */
const ECHO_MILLISECONDS = 1000;

/** Resolves with the first signal to stop. A later one ends the process at once. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let first: number | undefined;
    const receive = (signal: NodeJS.Signals): void => {
      first ??= Date.now();
      if (Date.now() - first > ECHO_MILLISECONDS) process.exit(1);
      resolve(signal);
    };
    for (const signal of SIGNALS) process.on(signal, receive);
  });
}
