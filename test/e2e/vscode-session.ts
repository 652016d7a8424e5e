import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { writeFiles } from "../lsp/editing.js";
import { launchBrowser } from "../support/browser.mjs";

const run = promisify(execFile);

const EDITORS =
  process.env.PAIL_EDITORS_DIR ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "pail-editors");
const CODE_SERVER = join(EDITORS, "code-server-4.100.3/node_modules/code-server/out/node/entry.js");

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.tips.enabled": false,
  "editor.minimap.enabled": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "files.hotExit": "off",
  "git.enabled": false,
  "chat.commandCenter.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
  "security.workspace.trust.banner": "never",
  "remote.autoForwardPorts": false,
};

/** Builds the .vsix, installs it into real VS Code, and opens a folder with these files in Chromium. */
export async function openVsCode(files: Record<string, string>) {
  if (!existsSync(CODE_SERVER)) throw new Error("code-server is not installed. Run .ci/install-editors.");
  const home = mkdtempSync(join(tmpdir(), "pail-vscode-"));
  const folder = join(home, "access");
  writeFiles(folder, files);
  writeFiles(home, { "config.yaml": "auth: none\n", "data/User/settings.json": JSON.stringify(SETTINGS) });
  const env = { PATH: process.env.PATH, HOME: home, EXTENSIONS_GALLERY: "{}" };
  const args = [
    CODE_SERVER,
    ...["--config", join(home, "config.yaml")],
    ...["--user-data-dir", join(home, "data")],
    ...["--extensions-dir", join(home, "extensions")],
  ];
  await run(process.execPath, ["vscode-extension/build.mjs", join(home, "pail.vsix")]);
  await run(process.execPath, [...args, "--install-extension", join(home, "pail.vsix")], { env });

  const serve = ["--bind-addr", "127.0.0.1:0", "--disable-telemetry", "--disable-update-check"];
  const browser = await launchBrowser();
  const server = spawn(process.execPath, [...args, ...serve], {
    env,
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exited = once(server, "exit");
  const close = async () => {
    await browser.close();
    // The whole group: the extension host and the language server too.
    if (server.exitCode === null) process.kill(-server.pid!, "SIGKILL");
    await exited;
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  };
  try {
    const url = await new Promise<string>((resolve, reject) => {
      let output = "";
      server.stdout.on("data", (chunk) => {
        output += chunk;
        const found = /listening on (http:\S+)/.exec(output);
        if (found) resolve(found[1]!);
      });
      exited.then(() => reject(new Error(`code-server ended:\n${output}`)));
    });
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.setDefaultTimeout(60_000);
    await page.goto(`${url}?folder=${encodeURIComponent(folder)}`);
    await page.locator(".explorer-folders-view .monaco-list-row").first().waitFor();
    return { page, extensions: join(home, "extensions"), close };
  } catch (error) {
    await close();
    throw error;
  }
}
