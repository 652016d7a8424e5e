import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { monaco, terraform, WORKSPACE } from "../lsp/editing.js";
import { startTestServer } from "../support/server.js";
import { actionsOn } from "./vscode-actions.js";
import { openVsCode } from "./vscode-session.js";

const FILES = {
  ...WORKSPACE,
  "policies/checkout.policy": `// What the checkout team may read.
ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "checkout_";
ALLOW storage:buckets:read WHERE storage:bucket-name = "default_logs";

DENY storage:spans:read WHERE storage:host.name = "payments-1";

ALLOW storage:logs:read
  WHERE storage:dt.security_context MATCH ("checkout", "shop-*")
  AND storage:k8s.cluster.name = "production";
`,
  "typo.policy": "ALLOW storage:entitis:read;\n",
  "empty.policy": "",
  "messy.boundary": "storage:host.name   startsWith 'web'\nglobal:week-day == \"Monday\"",
  "live.policy": 'ALLOW storage:logs:read WHERE storage:bucket-name = "" AND storage:host.name = "";',
  "main.tf": terraform("<<-EOT\n    ALLOW storage:entitis:read;\n  EOT"),
  "main.tofu": terraform("<<-EOT\n    ALLOW storage:entitis:read;\n  EOT"),
  "typo.policy.tftpl":
    'ALLOW storage:entitis:read;\nALLOW storage:entities:read WHERE storage:entity.type = "${type}";\n',
  "account.yaml": monaco("|\n      ALLOW storage:entitis:read;"),
  "hosts.dql": "fetch logs\n| fields host = uper(host.name)",
  "notes.md": "```grail-policy\nALLOW storage:logs:read;\n```\n",
};

const FIRST_HEADING_IN_VIEW = `[...document.querySelectorAll("h1, h2, h3")].find((h) => h.getBoundingClientRect().bottom > 0)`;

vi.setConfig({ testTimeout: 240_000, hookTimeout: 240_000 });

let session: Awaited<ReturnType<typeof openVsCode>>;
let page: Page;
let user: ReturnType<typeof actionsOn>;

// The tests share one window, and the folder is untrusted until one of them trusts it.
beforeAll(async () => {
  session = await openVsCode(FILES);
  page = session.page;
  user = actionsOn(page);
});
afterAll(() => session?.close());
afterEach(async ({ task }) => {
  await user.screenshot(task.name.replace(/\W+/g, "-"), ".cache/screenshots");
  await page.keyboard.press("Escape");
});

test("shows a warning, hints and a completion list, as in the manual's picture", async () => {
  await user.open("checkout.policy");
  await user.editor.locator(".squiggly-warning").first().waitFor();
  await user.eventually(user.text).toContain("reaches checkout_logs, checkout_spans");
  await user.command("View: Toggle Problems");
  await page.locator(".markers-panel", { hasText: "blocks the whole spans table" }).waitFor();
  await user.open("checkout.policy");
  await page.keyboard.press("Control+b");
  await user.goTo(9, 15);
  expect(await user.suggestions()).toContain("storage:k8s.namespace.name");
  await user.screenshot("vscode");
  await page.keyboard.press("Escape");
  await page.keyboard.press("Control+j");
  await page.keyboard.press("Control+b");
});

test("the installed extension registers the JSON Schema of pail.yaml", () => {
  const folder = join(
    session.extensions,
    readdirSync(session.extensions).find((name) => name.startsWith("pail.pail-"))!,
  );
  const { yamlValidation } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).contributes;
  const { url } = yamlValidation.find(({ fileMatch }: any) => fileMatch === "pail.yaml");
  expect(readFileSync(join(folder, url), "utf8")).toBe(readFileSync("pail.schema.json", "utf8"));
});

test.each([
  ["typo.policy", 1, 10],
  ["main.tf", 3, 14],
  ["main.tofu", 3, 14],
  ["typo.policy.tftpl", 1, 10],
  ["account.yaml", 5, 16],
])("a mistake in %s gets a squiggle and a quick fix", async (name, line, column) => {
  await user.open(name);
  await user.editor.locator(".squiggly-error").waitFor();
  await user.goTo(line, column);
  await user.applyQuickFix("storage:entities:read");
  await user.eventually(user.text).toContain("ALLOW storage:entities:read;");
  await user.editor.locator(".squiggly-error").waitFor({ state: "detached" });
});

test("a mistake in a query gets a squiggle, which goes when it is corrected", async () => {
  await user.open("hosts.dql");
  await user.editor.locator(".squiggly-error").waitFor();
  await user.goTo(2, 18);
  await user.command("Show or Focus Hover");
  await page.locator(".monaco-hover:visible", { hasText: "Pail has no function `uper`" }).waitFor();
  await page.keyboard.press("Escape");
  await user.goTo(2, 18);
  await page.keyboard.type("p");
  await user.editor.locator(".squiggly-error").waitFor({ state: "detached" });
});

test("a statement is written by completion, with the workspace's buckets", async () => {
  await user.open("empty.policy");
  const accept = async (typed: string, label: string) => {
    await page.keyboard.type(typed, { delay: 30 });
    await page.locator(".suggest-widget.visible .monaco-list-row.focused", { hasText: label }).waitFor();
    await page.keyboard.press("Enter");
  };
  await accept("ALLOW storage:lo", "storage:logs:read");
  await accept(" WHERE bucket", "storage:bucket-name");
  await accept(" IN", "IN");
  await accept("", "checkout_logs");
  await user.eventually(user.text).toContain('ALLOW storage:logs:read WHERE storage:bucket-name IN ("checkout_logs")');
});

test("fix-all and formatting work on a boundary", async () => {
  await user.open("messy.boundary");
  await user.editor.locator(".squiggly-error").waitFor();
  await user.command("Fix All");
  await user.eventually(user.text).toContain('week-day = "Monday"');
  await user.command("Format Document");
  await user.eventually(user.text).toContain('storage:host.name STARTSWITH "web";');
});

test("a Markdown fence is coloured", async () => {
  await user.open("notes.md");
  await user
    .eventually(() => user.editor.locator(".view-line span span").allInnerTexts())
    .toContain("storage:logs:read");
});

test("hints name the buckets, and a name leads to pail.yaml and back", async () => {
  await user.open("audit.policy");
  await user.eventually(user.text).toContain("reaches checkout_logs, search_logs");
  await user.goTo(1, 78);
  await page.keyboard.press("F12");
  await page.locator(".tab.active", { hasText: "pail.yaml" }).waitFor();
  await page.locator(".statusbar", { hasText: "Ln 4, Col 13" }).waitFor();
  await page.keyboard.press("Shift+F12");
  await page.locator(".tab.active", { hasText: "audit.policy" }).waitFor();
});

test("an edit to pail.yaml shows in a policy", async () => {
  await user.open("pail.yaml");
  await user.goTo(4, 13);
  await page.keyboard.type("re");
  await user.open("audit.policy");
  await user.editor.locator(".squiggly-warning").waitFor();
  await user.open("pail.yaml");
  await user.command("File: Revert File");
});

test("a hover explains a statement and links to the rule", async () => {
  await user.open("checkout.policy");
  await user.editor.locator(".squiggly-warning").first().waitFor();
  await user.goTo(5, 10);
  await user.command("Show or Focus Hover");
  const hover = page.locator(".monaco-hover:visible", { hasText: "Members may not read spans at all" });
  await hover.waitFor();
  await hover.getByText("conditional-deny").click();
  await user.eventually(() => user.webViews(FIRST_HEADING_IN_VIEW)).toContain("conditional-deny");
  await page.locator(".tab", { hasText: "lint-rules.md" }).click({ button: "middle" });
});

test("the access matrix opens", async () => {
  await user.open("audit.policy");
  await user.command("Pail: Show Access Matrix");
  await user.eventually(() => user.webViews()).toMatch(/Who can read what[\s\S]*search_logs[\s\S]*auditors/);
  await page.locator(".tab", { hasText: "Access Matrix" }).click({ button: "middle" });
});

test("a server completes names and values, but never in an untrusted workspace, and runs a query", async () => {
  const pail = await startTestServer();
  onTestFinished(() => pail.close());
  await pail.bucket("live_logs");
  await pail.admin.ingest("logs", [{ "host.name": "live-host" }], "live_logs");
  // Stands before Pail, to count what the editor sends.
  let requests = 0;
  const proxy = createServer((incoming, response) => {
    requests++;
    const { method, headers, url } = incoming;
    incoming.pipe(
      request(`${pail.url}${url}`, { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
      ),
    );
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => void proxy.close().closeAllConnections());

  const trustEditor = page.locator(".workspace-trust-editor");
  const trust = async () => {
    await user.command("Workspaces: Manage Workspace Trust");
    await trustEditor.locator(".monaco-button").getByText("Trust", { exact: true }).click();
    await restricted.waitFor({ state: "detached" });
  };
  const restricted = page.locator(".statusbar").getByText("Restricted Mode");
  const suggestionsAt = async (column: number) => {
    await user.open("live.policy");
    await user.editor.locator(".squiggly-warning").first().waitFor();
    await user.goTo(1, column);
    return user.eventually(user.suggestions);
  };

  await user.command("File: Save All Files");
  await trust();
  await user.command("Pail: Connect to a Server");
  await user.answer("Pail server", `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`);
  await user.answer("Pail token", pail.admin.token);
  await page.locator(".notifications-toasts").getByText("Pail is connected").waitFor();
  await (await suggestionsAt(54)).toContain("live_logs");
  await (await suggestionsAt(81)).toContain("live-host");

  await page.keyboard.press("Escape");
  const sent = requests;
  await user.command("Workspaces: Manage Workspace Trust");
  await trustEditor.getByLabel("Delete Path").last().dispatchEvent("click");
  await restricted.waitFor();
  await (await suggestionsAt(54)).toEqual(
    expect.toSatisfy((labels) => labels.includes("search_logs") && !labels.includes("live_logs")),
  );
  expect(requests).toBe(sent);

  // The URL and the token were there all along.
  await page.keyboard.press("Escape");
  await trust();
  await (await suggestionsAt(54)).toContain("live_logs");

  await page.keyboard.press("Escape");
  await user.open("hosts.dql");
  await user.command("Pail: Run DQL Query");
  await page.locator(".editor-group-container:not(.active)", { hasText: '"LIVE-HOST"' }).waitFor();
});
