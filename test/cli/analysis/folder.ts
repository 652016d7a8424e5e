import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runPail, scratchFolder } from "../../support/process.js";

/** Git with none of the developer's own settings. */
export const GIT_ENV = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "author",
  GIT_AUTHOR_EMAIL: "author@example.com",
  GIT_COMMITTER_NAME: "author",
  GIT_COMMITTER_EMAIL: "author@example.com",
};

export function folderWith(files: Record<string, string | Buffer>) {
  const path = scratchFolder();
  const git = (...args) => execFileSync("git", args, { cwd: path, env: { PATH: process.env.PATH, ...GIT_ENV } });
  const write = (more: typeof files) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), content);
    }
  };
  write(files);
  return {
    path,
    write,
    git,
    commit() {
      git("-c", "init.defaultBranch=main", "init", "--quiet");
      git("add", "--all");
      git("commit", "--quiet", "--allow-empty", "--message", "Change");
    },
    pail: (line: string, below = "") => runPail(line.split(" "), { cwd: join(path, below), env: GIT_ENV }),
  };
}
