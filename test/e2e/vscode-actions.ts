import { join } from "node:path";
import type { Page } from "playwright-core";
import { expect, vi } from "vitest";

const UPPER_PART = { x: 0, y: 0, width: 1280, height: 600 };

/** How long one attempt waits for a key to take effect. */
const ATTEMPT = { timeout: 5000 };

/** A busy VS Code can miss a key, or close a list when the focus moves. A user then tries again, and so does this. */
const untilItWorks = <T>(attempt: () => Promise<T>) => vi.waitFor(attempt, { timeout: 60_000 });

/** What a user does in VS Code, and what they see. */
export function actionsOn(page: Page) {
  const { keyboard } = page;
  const editor = page.locator(".editor-group-container.active .editor-instance .monaco-editor").first();
  const quickInput = page.locator(".quick-input-widget");
  const eventually = <T>(look: () => Promise<T>) => expect.poll(look, { timeout: 60_000 });

  async function quickOpen(typed: string, row: string) {
    await untilItWorks(async () => {
      // An open palette does not gain the commands that become available later, so a new attempt reopens it.
      if (await quickInput.isVisible()) await keyboard.press("Escape");
      await keyboard.press("F1");
      await quickInput.locator("input").fill(typed, ATTEMPT);
      await quickInput.locator(".monaco-list-row.focused", { hasText: row }).waitFor(ATTEMPT);
    });
    await keyboard.press("Enter");
  }

  return {
    editor,
    eventually,
    command: (title: string) => quickOpen(`>${title}`, title),
    goTo: (line: number, column: number) => quickOpen(`:${line}:${column}`, `line ${line}`),
    async open(name: string) {
      // Not Quick Open: it needs ripgrep, which code-server would have to download.
      const row = (label: string) =>
        page.locator(".explorer-folders-view").getByRole("treeitem", { name: label, exact: true });
      if ((await row("policies").getAttribute("aria-expanded")) === "false") await row("policies").click();
      await row(name).dblclick();
      await page.locator(".editor-group-container.active .tab.active", { hasText: name }).waitFor();
      await editor.locator(".view-line").first().waitFor();
    },
    async applyQuickFix(title: string) {
      await untilItWorks(async () => {
        await keyboard.press("Control+.");
        await page.locator(".action-widget .monaco-list-row.focused", { hasText: title }).waitFor(ATTEMPT);
      });
      await keyboard.press("Enter");
    },
    async answer(title: string, text: string) {
      await quickInput.getByText(title).waitFor();
      await quickInput.locator("input").fill(text);
      await keyboard.press("Enter");
    },
    text: async () => (await editor.locator(".view-lines").first().innerText()).replaceAll("\u00a0", " "),
    /** The labels in a freshly opened completion list. */
    suggestions: () =>
      untilItWorks(async () => {
        await keyboard.press("Escape");
        await page.locator(".suggest-widget.visible").waitFor({ state: "hidden", ...ATTEMPT });
        await keyboard.press("Control+Space");
        await page.locator(".suggest-widget.visible .monaco-list-row").first().waitFor(ATTEMPT);
        return page.locator(".suggest-widget.visible .monaco-list-row .label-name").allInnerTexts();
      }),
    /** The text of an element in every web view. */
    async webViews(element = "document.body") {
      const frames = page.frames().filter((frame) => frame !== page.mainFrame());
      return (await Promise.all(frames.map((frame) => frame.evaluate(`${element}?.innerText`).catch(() => "")))).join();
    },
    async screenshot(name: string, folder = process.env.PAIL_SCREENSHOTS) {
      if (folder) await page.screenshot({ path: join(folder, `${name}.png`), clip: UPPER_PART });
    },
  };
}
