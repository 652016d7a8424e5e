const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** npm forwards a Ctrl-C that the terminal has already delivered, so a signal that follows this closely is ignored. */
const DUPLICATE_SIGNAL_MILLISECONDS = 1000;

/** Resolves when the process is first asked to stop. A second request ends the process at once. */
export function waitForStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstSignalAt: number | undefined;
    const receive = (signal: NodeJS.Signals): void => {
      firstSignalAt ??= Date.now();
      if (Date.now() - firstSignalAt > DUPLICATE_SIGNAL_MILLISECONDS) process.exit(1);
      resolve(signal);
    };
    for (const signal of STOP_SIGNALS) process.on(signal, receive);
  });
}
