import { ConfigurationTarget, commands, type Disposable, type ExtensionContext, window, workspace } from "vscode";
import { type LanguageClient, State } from "vscode-languageclient/node";
import { CHECK_SERVER, type InitializationOptions, SET_OPTIONS } from "../../lsp/protocol.js";
import { showWarning } from "./show-warning.js";

const URL_SETTING = "pail.server.url";

/**
 * Registers the commands that connect to a Pail server and disconnect from it, and sends the server's URL and token to
 * the language server whenever they change.
 */
export function registerLiveServer(context: ExtensionContext, client: LanguageClient): Disposable[] {
  const sendOptions = async (): Promise<void> => {
    const options = await liveOptions(context);
    if (client.isRunning()) await client.sendNotification(SET_OPTIONS, options);
  };
  return [
    client.onDidChangeState(({ newState }) => newState === State.Running && sendOptions()),
    context.secrets.onDidChange(sendOptions),
    workspace.onDidGrantWorkspaceTrust(sendOptions),
    workspace.onDidChangeConfiguration((event) => event.affectsConfiguration(URL_SETTING) && sendOptions()),
    commands.registerCommand("pail.connect", async () => {
      if (!(await askForServer(context))) return;
      await client.start();
      await sendOptions();
      await client.sendRequest(CHECK_SERVER).then(
        () =>
          void window.showInformationMessage(
            "Pail is connected. Completion now offers the server's buckets and field values.",
          ),
        (error: Error) => showWarning(error.message),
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

/** Asks the user for a URL and a token, and stores them. Returns false if nothing was stored. */
async function askForServer(context: ExtensionContext): Promise<boolean> {
  if (!workspace.isTrusted) {
    showWarning("Pail does not contact a server from an untrusted workspace. Trust this workspace to connect.");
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
  // If the workspace's settings have a URL, that one must be changed, because it overrides the user's settings.
  const isSetInWorkspace = settings.inspect(URL_SETTING)?.workspaceValue !== undefined;
  if (url !== configuredUrl())
    await settings.update(
      URL_SETTING,
      url,
      isSetInWorkspace ? ConfigurationTarget.Workspace : ConfigurationTarget.Global,
    );
  return true;
}

function configuredUrl(): string {
  return workspace.getConfiguration().get(URL_SETTING, "").trim();
}

/** A token is stored under its URL, so that a repository's settings cannot cause it to be sent to another server. */
function secretKey(url: string): string {
  return `token:${url}`;
}
