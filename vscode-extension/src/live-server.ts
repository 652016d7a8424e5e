import { ConfigurationTarget, commands, type Disposable, type ExtensionContext, window, workspace } from "vscode";
import { type LanguageClient, State } from "vscode-languageclient/node";
import { CHECK_SERVER, type InitializationOptions, SET_OPTIONS } from "../../lsp/protocol.js";
import { warn } from "./warn.js";

const URL_SETTING = "pail.server.url";

/** Keeps the language server told of the configured Pail server, and offers the commands that set it. */
export function registerLiveServer(context: ExtensionContext, client: LanguageClient): Disposable[] {
  const send = async (): Promise<void> => {
    const options = await liveOptions(context);
    if (client.isRunning()) await client.sendNotification(SET_OPTIONS, options);
  };
  return [
    client.onDidChangeState(({ newState }) => newState === State.Running && send()),
    context.secrets.onDidChange(send),
    workspace.onDidGrantWorkspaceTrust(send),
    workspace.onDidChangeConfiguration((event) => event.affectsConfiguration(URL_SETTING) && send()),
    commands.registerCommand("pail.connect", async () => {
      if (!(await askForServer(context))) return;
      await client.start();
      await send();
      await client.sendRequest(CHECK_SERVER).then(
        () => void window.showInformationMessage("Pail is connected. The server's buckets and values now complete."),
        (error: Error) => warn(error.message),
      );
    }),
    commands.registerCommand("pail.disconnect", () => context.secrets.delete(secretKey(configuredUrl()))),
  ];
}

async function liveOptions(context: ExtensionContext): Promise<InitializationOptions> {
  const url = configuredUrl();
  if (!workspace.isTrusted || !url) return {};
  const token = await context.secrets.get(secretKey(url));
  return token ? { server: { url, token } } : {};
}

async function askForServer(context: ExtensionContext): Promise<boolean> {
  if (!workspace.isTrusted) {
    warn("Pail contacts no server from an untrusted workspace.");
    return false;
  }
  const typed = await window.showInputBox({
    title: "Pail server",
    prompt: "The server's URL",
    value: configuredUrl() || "http://127.0.0.1:4000",
    ignoreFocusOut: true,
    validateInput: (text) => (/^https?:\/\//.test(text.trim()) && URL.canParse(text) ? null : "Give an http(s) URL."),
  });
  const url = typed?.trim();
  if (!url) return false;
  const token = await window.showInputBox({
    title: "Pail token",
    prompt: `A token for ${url}. It is kept in VS Code's secret storage`,
    password: true,
    ignoreFocusOut: true,
  });
  if (!token?.trim()) return false;
  await context.secrets.store(secretKey(url), token.trim());
  const settings = workspace.getConfiguration();
  // A workspace's own value would hide the user's.
  const own = settings.inspect(URL_SETTING)?.workspaceValue !== undefined;
  if (url !== configuredUrl())
    await settings.update(URL_SETTING, url, own ? ConfigurationTarget.Workspace : ConfigurationTarget.Global);
  return true;
}

function configuredUrl(): string {
  return workspace.getConfiguration().get(URL_SETTING, "").trim();
}

/** A token belongs to its URL, so a repository's settings cannot have it sent elsewhere. */
function secretKey(url: string): string {
  return `token:${url}`;
}
