import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../support/browser.mjs";
import { serveDemo } from "../support/demo.js";
import { scratchFolder, until } from "../support/process.js";

test("two users' links run the same query in GraphiQL and get different answers, with no outside request", async () => {
  const demo = await serveDemo(join(scratchFolder(), "data"));
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
  page.setDefaultTimeout(90_000);
  const origins = new Set<string>();
  page.on("request", (request) => /^https?:/.test(request.url()) && origins.add(new URL(request.url()).origin));
  const blocked: string[] = [];
  page.on("console", (message) => message.text().includes("Content Security Policy") && blocked.push(message.text()));

  // In one tab, as someone does who pastes the second link over the first.
  async function answerFor(user: string) {
    await Promise.all([page.waitForEvent("load"), page.goto(`${demo.url}/graphql#token=${demo.tokens[user]}`)]);
    await page.locator(".graphiql-query-editor .view-lines", { hasText: "WhatCanISee" }).waitFor();
    await page.locator(".graphiql-execute-button").click();
    const result = page.locator(".result-window .view-lines");
    return until("the answer shows", async () => /totalCount/.test(await result.innerText()) && result.innerText());
  }
  const checkout = await answerFor("checkout-dev");
  expect(checkout).toContain("checkout-dev");
  expect(checkout).not.toContain("payments");
  const payments = await answerFor("payments-dev");
  expect(payments).toContain("payments-dev");
  expect(payments).not.toContain("checkout");
  expect([[...origins], blocked]).toEqual([[demo.url], []]);
}, 300_000);
