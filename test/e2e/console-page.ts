/** Drives the console in Chromium, and watches every page for what must never happen in it. */
import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import axe from "axe-core";
import type { Browser, Locator } from "playwright-core";
import { expect, onTestFinished } from "vitest";

const WIDE = { width: 1280, height: 760 };
const NARROW = { width: 800, height: 700 };

export type ConsolePage = Awaited<ReturnType<typeof openConsole>>;

/**
 * Opens an address in a browser profile of its own. The test fails if the page throws, breaks its content security
 * policy, opens an alert, or asks any origin but its own and `otherOrigins`.
 */
export async function openConsole(browser: Browser, address: string, otherOrigins: string[] = []) {
  const context = await browser.newContext({ viewport: WIDE, timezoneId: "UTC" });
  const page = await context.newPage();
  page.setDefaultTimeout(15_000);
  const problems: string[] = [];
  const allowedOrigins = [new URL(address).origin, ...otherOrigins];
  page.on("pageerror", (error) => problems.push(`${error.stack}`));
  page.on("dialog", (dialog) => problems.push(`alert: ${dialog.message()}`));
  page.on(
    "console",
    (message) => /Content Security Policy|Trusted/.test(message.text()) && problems.push(message.text()),
  );
  page.on("request", (sent) => {
    const isOutside = /^https?:/.test(sent.url()) && !allowedOrigins.includes(new URL(sent.url()).origin);
    if (isOutside && page.url().includes("/console/")) problems.push(`outside request: ${sent.url()}`);
  });
  const folder = process.env.PAIL_SCREENSHOTS;
  onTestFinished(async ({ task }) => {
    if (folder && task.result?.state === "fail")
      await page.screenshot({ path: join(folder, `failed-${task.id}-${Date.now()}.png`) });
    await context.close();
    expect(problems).toEqual([]);
  });
  await page.goto(address);

  async function axeFindings(rules?: string[]) {
    if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
    const options = { preload: false, resultTypes: ["violations"], ...(rules && { runOnly: rules }) };
    const { violations } = (await page.evaluate(`axe.run(${JSON.stringify(options)})`)) as axe.AxeResults;
    return violations
      .filter(({ impact }) => impact === "serious" || impact === "critical")
      .flatMap(({ id, nodes }) =>
        nodes.slice(0, 3).map(({ html, failureSummary }) => `${id}: ${html.slice(0, 200)} ${failureSummary}`),
      );
  }

  /** With PAIL_SCREENSHOTS set to a folder, saves the page there in light, in dark, and 800 px wide. */
  async function screenshot(name: string) {
    if (!folder) return;
    const save = async (suffix: string) => {
      await page.waitForTimeout(100);
      await page.screenshot({ path: join(folder, `console-${name}${suffix}.png`) });
    };
    await save("");
    await page.emulateMedia({ colorScheme: "dark" });
    await save("-dark");
    await page.emulateMedia({ colorScheme: "light" });
    await page.setViewportSize(NARROW);
    await save("-narrow");
    await page.setViewportSize(WIDE);
  }

  const named =
    (role: Parameters<typeof page.getByRole>[0]) =>
    (name: string | RegExp, within: Locator = page.locator("body")) =>
      within.getByRole(role, { name, exact: true });
  const button = named("button");
  const dialog = page.getByRole("dialog");
  return {
    page,
    dialog,
    button,
    link: named("link"),
    textbox: named("textbox"),
    rows: page.locator(".record-line"),
    screenshot,
    see: (text: string | RegExp, within: Locator = page.locator("body")) => within.getByText(text).first().waitFor(),
    goTo: (title: string) => page.getByRole("navigation", { name: "Pages" }).getByRole("link", { name: title }).click(),
    /** Selects all the text of an editor, and types over it. */
    async retype(editor: Locator, text: string) {
      await editor.press("Control+a");
      await page.keyboard.insertText(text);
    },
    /** Presses a dialog's button, and waits until the change is made and the dialog has closed. */
    async confirm(name: string) {
      await button(name, dialog).click();
      await dialog.waitFor({ state: "detached" });
    },
    /** Once the page has loaded, checks it with axe in light and dark, and checks that it fits into 800 px. */
    async inspect(name: string) {
      await page.locator(".loading:not(.record-scroller *), [aria-busy=true]").first().waitFor({ state: "detached" });
      await screenshot(name);
      expect.soft(await axeFindings(), name).toEqual([]);
      await page.emulateMedia({ colorScheme: "dark" });
      await page.setViewportSize(NARROW);
      expect.soft(await axeFindings(["color-contrast"]), `${name}, in dark`).toEqual([]);
      const overflowing =
        "[...document.querySelectorAll('html, main, .page, dialog')].filter((element) => element.scrollWidth > element.clientWidth).map((element) => element.tagName + element.className)";
      expect.soft(await page.evaluate(overflowing), `${name}, 800 px wide`).toEqual([]);
      await page.emulateMedia({ colorScheme: "light" });
      await page.setViewportSize(WIDE);
    },
  };
}

/** A reverse proxy that serves Pail below a path prefix, and answers 404 to every other path. */
export async function startPrefixProxy(target: string, prefix: string) {
  const server = createServer((incoming, response) => {
    if (!incoming.url!.startsWith(`${prefix}/`)) return void response.writeHead(404).end();
    const { method, headers } = incoming;
    const outgoing = request(target + incoming.url!.slice(prefix.length), { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
    );
    response.on("close", () => outgoing.destroy());
    incoming.pipe(outgoing.on("error", () => response.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`,
    close: () => server.close().closeAllConnections(),
  };
}
