import { servePail, until } from "./process.js";

/** Starts `pail serve --demo`, and reads each user's token from the links that it prints. */
export async function serveDemo(dataDir: string) {
  const running = await servePail(["--demo", "--data-dir", dataDir]);
  await until("the demo is ready", () => running.stdout.includes("export PAIL_URL"), 120_000);
  const links = [...running.stdout.matchAll(/^ {2}([\w-]+): .*\n {2}(http\S+#token=(\S+))$/gm)];
  const by = (group: number) => Object.fromEntries(links.map((match) => [match[1]!, match[group]!]));
  return Object.assign(running, { links: by(2), tokens: by(3) });
}
