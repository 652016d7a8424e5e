import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse as parseCsv } from "csv-parse/sync";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { readSettings } from "../../server/app/settings/read-settings.js";
import { requestApply } from "../../server/cli/apply/deploy.js";
import { demoRecords } from "../../server/cli/demo/data.js";
import { readWorkspace } from "../../server/workspace/read-from-disk.js";
import { launchBrowser } from "../support/browser.mjs";
import { AUDIENCE, newKey, PUBLIC_CLIENT_ID, startProvider } from "../support/identity-provider.js";
import { ROOT } from "../support/process.js";
import { ADMIN_TOKEN, daysAgo, startTestServer, type TestServer, useServer } from "../support/server.js";
import { type ConsolePage, openConsole, startPrefixProxy } from "./console-page.js";

let browser: Browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser.close());

const poll = <T>(read: () => T | Promise<T>) => expect.poll(read, { timeout: 20_000 });
const shownTotal = async ({ page }: ConsolePage) =>
  Number((await page.locator(".histogram-title strong").innerText()).replace(/\D/g, ""));
const pageTitles = ({ page }: ConsolePage) => page.locator(".top-bar nav a").allInnerTexts();

describe("with the demo's workspace and records", { timeout: 180_000 }, () => {
  const server = useServer();
  beforeAll(async () => {
    await requestApply(server.admin, readWorkspace(join(ROOT, "examples/demo/pail.yaml")));
    // The records start a little inside Explore's default range, so that none leaves it during the tests.
    for (const [table, records] of demoRecords(Date.parse(daysAgo(0.99)), Date.now()))
      for (let start = 0; start < records.length; start += 10_000)
        await server.admin.ingest(table, records.slice(start, start + 10_000));
  });
  const tokenOf = async (user: string) => (await server.create("Token", { user }, "secret")).secret;
  const signIn = (token = ADMIN_TOKEN) => openConsole(browser, `${server.url}/#token=${token}`);
  const countLogs = async (variables: object = {}, client = server.admin) =>
    (
      await client.run(
        'query($filter: Filter, $search: String, $from: Time, $to: Time) { records(table: "logs", filter: $filter, search: $search, from: $from, to: $to) { totalCount } }',
        variables,
      )
    ).records.totalCount;

  test("Explore searches, filters, zooms, scrolls and follows, and its address holds the query", async () => {
    const ui = await signIn();
    const { page, rows, button } = ui;
    await poll(() => shownTotal(ui)).toBe(await countLogs());
    expect(page.url()).toBe(`${server.url}/console/`);
    await ui.inspect("explore");
    const loadedBytes = await page.evaluate(
      "performance.getEntriesByType('resource').reduce((sum, entry) => sum + entry.transferSize * entry.name.includes('/console/'), 0)",
    );
    expect(loadedBytes).toBeGreaterThan(50_000);
    expect(loadedBytes).toBeLessThan(300_000);

    // The keyboard alone searches, walks the list beyond its first page, and expands a record.
    await page.keyboard.press("/");
    await page.keyboard.type("TIMEOUT");
    await page.keyboard.press("Enter");
    await poll(() => shownTotal(ui)).toBe(await countLogs({ search: "timeout" }));
    await ui.see("timeout", rows.first().locator("mark"));
    await button("Show fields").press("Tab");
    expect(await page.locator(":focus").innerText()).toBe("Skip to the records");
    await page.keyboard.press("Enter");
    const focusedPosition = () => page.locator("li:has(> .record-line:focus)").getAttribute("aria-posinset");
    await poll(() => page.keyboard.press("End").then(focusedPosition).then(Number)).toBeGreaterThan(100);
    expect(await rows.count()).toBeLessThan(80);
    for (const key of ["Home", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    expect(await focusedPosition()).toBe("2");
    await ui.see("trace.id", page.locator(".record-details"));
    await ui.inspect("record");

    await page
      .getByRole("list", { name: "Values of service.name" })
      .getByRole("button", { name: /^charges/ })
      .click();
    const selection = { search: "timeout", filter: { field: "service.name", equals: "charges" } };
    await poll(() => shownTotal(ui)).toBe(await countLogs(selection));

    // The incident is in the last quarter of the day.
    const plot = (await page.locator(".u-over").boundingBox())!;
    await page.mouse.move(plot.x + plot.width * 0.78, plot.y + 20);
    await page.mouse.down();
    await page.mouse.move(plot.x + plot.width * 0.9, plot.y + 20, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/to=/);
    const { from, to } = Object.fromEntries(new URLSearchParams(page.url().split("?")[1]));
    expect((Date.parse(to!) - Date.parse(from!)) / 3_600_000).toBeCloseTo(0.12 * 24, 0);
    const inIncident = await countLogs({ ...selection, from, to });
    expect(inIncident).toBeGreaterThan(50);
    await page.reload();
    await poll(() => shownTotal(ui)).toBe(inIncident);
    await ui.screenshot("zoomed");
    await rows.first().click();
    await button("Show the records around it").click();
    await page.waitForURL((url) => !url.hash.includes("search="));
    await page.goBack();
    await page.goBack();
    await poll(() => shownTotal(ui)).toBe(await countLogs(selection));

    await page.getByRole("searchbox", { name: "Search" }).fill("just now");
    await button("Run").click();
    await ui.see("No matching records in this time range");
    await ui.inspect("no-match");
    await button("Live").click();
    const arrival = { content: "It happened just now", "service.name": "charges" };
    await server.admin.ingest("logs", [arrival, { ...arrival, "service.name": "cart" }]);
    await poll(() => rows.count()).toBe(1);
    await server.admin.ingest("logs", [{ ...arrival, content: "And again just now" }]);
    await poll(() => rows.locator(".summary").allInnerTexts()).toEqual(["And again just now", "It happened just now"]);
    // While a record is open, a new one waits, so that the rows do not move.
    await rows.first().click();
    await server.admin.ingest("logs", [{ ...arrival, content: "A third just now" }]);
    await button("Show 1 new record").waitFor();
    expect(await rows.count()).toBe(2);
    await ui.screenshot("live");
    await button("Show 1 new record").click();
    await ui.see("A third just now", rows.first());

    await page.getByLabel("Time range").selectOption("Another range…");
    await ui.textbox("From").fill("yesterday");
    await button("Apply").click();
    await ui.see("Give two times", ui.dialog);
    await ui.screenshot("time-range");
    await ui.textbox("From").fill("2020-01-02 03:04");
    await ui.textbox("To").fill("now-1h");
    await ui.confirm("Apply");
    expect(page.url()).toContain("from=2020-01-02T03:04:00.000Z&to=now-1h");
  });

  test("a search in the syntax of another log store is explained, and put right with one click", async () => {
    const ui = await signIn();
    for (const [typed, repair, selection] of [
      ['"free connection"', "Search without the quotes", { search: "free connection" }],
      [
        "http.status_code:502",
        "Filter by http.status_code = 502",
        { filter: { field: "http.status_code", in: [502] } },
      ],
    ] as const) {
      await ui.page.getByRole("searchbox", { name: "Search" }).fill(typed);
      await ui.button("Run").click();
      await ui.see("exactly as you typed it");
      await ui.button(repair).click();
      await ui.rows.first().waitFor();
      await poll(() => shownTotal(ui)).toBe(await countLogs(selection));
    }
  });

  test("DQL takes over a search, completes, reports errors, and gives a table, a chart and a CSV file", async () => {
    const ui = await signIn();
    const { page, button } = ui;
    await page.goto(`${server.url}/console/#/explore?search=gateway&is.loglevel=ERROR&not.http.status_code=503`);
    await ui.rows.first().waitFor();
    const total = await shownTotal(ui);
    await button("DQL").click();
    await ui.see(`${Math.min(total, 100)} rows`);
    await ui.inspect("dql-table");

    const editor = ui.textbox("DQL query");
    await ui.retype(editor, "fetch logs | summarize count() by: {");
    await ui.see("Line 1", page.getByRole("list", { name: "Problems" }));
    await button("Run").click();
    await ui.see("The query failed");
    await ui.screenshot("dql-error");
    await ui.retype(editor, "fetch logs | makeTime");
    await editor.press("s");
    await page.getByRole("option", { name: "makeTimeseries" }).click();
    await page.keyboard.insertText(" count(), by: {loglevel} ");
    await editor.press("Control+Enter");
    await ui.see("ERROR", page.locator(".legend"));
    await ui.inspect("dql-lines");

    await page.getByLabel("Examples").selectOption("Errors by service");
    await ui.see("charges", page.locator(".result-table"));
    await button("Chart").click();
    await ui.inspect("dql-bars");
    const [download] = await Promise.all([page.waitForEvent("download"), button("Download CSV").click()]);
    const errorsOfCharges = {
      and: [
        { field: "loglevel", equals: "ERROR" },
        { field: "service.name", equals: "charges" },
      ],
    };
    const lines = readFileSync(await download.path(), "utf8").split("\n");
    expect(lines[0]).toBe("service.name,errors");
    expect(lines).toContain(`charges,${await countLogs({ filter: errorsOfCharges })}`);

    await ui.retype(editor, 'data record(name = "a", small = 0.00012345, large = 12345.678)');
    await editor.press("Control+Enter");
    await ui.see("12345.678", page.locator(".result-table"));
    await button("Chart").click();
    await ui.see("12,345.68", page.locator(".bars"));
    await page.getByLabel("Column to chart").selectOption("small");
    await ui.see(/^\s*0\.000123$/, page.locator(".bars"));
  });

  test("a policy is fixed and completed, shows its effect before it is saved, and survives a concurrent edit", async () => {
    const ui = await signIn();
    const { page, button, dialog } = ui;
    await ui.goTo("Policies");
    await ui.see("Choose a policy or a boundary");
    await ui.screenshot("policies");
    await ui.link(/^orders/).click();
    const stored = async () => (await server.admin.run('{ policy(name: "orders") { statements version } }')).policy;
    const original = await stored();
    const editor = ui.textbox("Statements");
    await ui.retype(editor, 'ALLOW storage:logs:raed;\nALLOW storage:buckets:read WHERE storage:bucket-name = "pay');
    await editor.press("m");
    await page.getByRole("option", { name: /payments_logs/ }).waitFor();
    await ui.screenshot("policy-completion");
    await page.getByRole("option", { name: /payments_logs/ }).click();
    await page.keyboard.type(";");
    const fix = button(/storage:logs:read/, page.getByRole("list", { name: "Problems" }));
    await poll(() => page.locator(".problems li").count()).toBeLessThanOrEqual(2);
    await fix.waitFor();
    expect(await button("Review and save").isDisabled()).toBe(true);
    await ui.inspect("policy");
    await fix.click();
    const mine = 'ALLOW storage:logs:read;\nALLOW storage:buckets:read WHERE storage:bucket-name = "payments_logs";';
    await poll(() => editor.innerText()).toBe(mine);

    await button("Review and save").click();
    const group = dialog.locator(".comparison", { hasText: "Group checkout" });
    await ui.see("Gains and loses access", group);
    await ui.see("payments_logs", group.locator(".gained"));
    await ui.see("bizevents", group.locator(".lost"));
    expect(await dialog.locator("summary bdi").allInnerTexts()).toEqual(["checkout", "checkout-dev"]);
    expect(await stored()).toEqual(original);
    await ui.inspect("review");

    const update =
      'mutation($version: Int!, $text: String) { updatePolicy(name: "orders", version: $version, input: { statements: $text }) { id } }';
    await server.admin.run(update, { version: original.version, text: `// Theirs\n${original.statements}` });
    await button("Save", dialog).click();
    await ui.see("// Theirs", ui.textbox("Their version"));
    await page.reload();
    await ui.see("Someone else saved version 2");
    expect(await editor.innerText()).toBe(mine);
    await ui.inspect("conflict");
    await button("Continue with my text").click();
    await button("Review and save").click();
    await ui.confirm("Save");
    expect(await stored()).toEqual({ statements: mine, version: 3 });
    await server.admin.run(update, { version: 3, text: original.statements });

    // A boundary is reviewed in the same way.
    await ui.link(/^production/).click();
    await ui.retype(ui.textbox("Conditions"), 'storage:k8s.cluster.name IN ("production", "staging");');
    await button("Review and save").click();
    await ui.see("staging", dialog.locator(".comparison", { hasText: "Group on-call" }).locator(".gained"));
    await page.keyboard.press("Escape");
    expect(await page.locator(":focus").innerText()).toBe("Review and save");
    await ui.link("New boundary").click();
    await ui.textbox("Name").fill("weekdays");
    await button("Working days").click();
    await button("Create boundary").click();
    await ui.see("No group has this boundary");
    await page.locator(".token-property").hover();
    await ui.see("This condition is true when", page.locator(".cm-tooltip"));
    await ui.screenshot("hover");
    await button("Delete").click();
    await ui.confirm("Delete");
    expect((await server.admin.run("{ boundaries { name } }")).boundaries).toEqual([{ name: "production" }]);
  });

  test("a review says that the effect is unknown if the prover runs out of time, and the change can be saved", async () => {
    await server.create("Policy", { name: "slow", statements: "ALLOW storage:logs:read;" });
    const ui = await signIn();
    const { page, button, dialog } = ui;
    // This worker never answers.
    await page.context().route(/prover-worker/, (route) => route.fulfill({ contentType: "text/javascript", body: "" }));
    await page.clock.install();
    await ui.goTo("Policies");
    await ui.link("slow").click();
    await ui.retype(ui.textbox("Statements"), "ALLOW storage:events:read;");
    const [worker] = await Promise.all([page.waitForEvent("worker"), button("Review and save").click()]);
    expect(await button("Save", dialog).isDisabled()).toBe(true);
    await Promise.all([new Promise((resolve) => worker.once("close", resolve)), page.clock.fastForward(30_000)]);
    await ui.see("The effect on access is unknown. The prover did not finish within 30 seconds.", dialog);
    await ui.confirm("Save");
    expect((await server.admin.run('{ policy(name: "slow") { version } }')).policy).toEqual({ version: 2 });
  });

  test("Access explains a cell, opens Explore as another user, and manages groups, users and tokens", async () => {
    const ui = await signIn();
    const { page, button, dialog } = ui;
    await ui.goTo("Access");
    await button("checkout, payments_logs: None").waitFor();
    await button("on-call, checkout_logs: Some, with hidden fields").click();
    await page.keyboard.press("ArrowRight");
    await page.keyboard.press("ArrowRight");
    expect(await page.locator(":focus").getAttribute("aria-label")).toBe(
      "on-call, payments_logs: Some, with hidden fields",
    );
    const details = page.getByRole("region", { name: "The chosen cell" });
    for (const text of [
      'k8s.cluster.name = "production"',
      "card.number",
      "Read logs, line 2, bound to on-call, within production",
    ])
      await ui.see(text, details);
    await ui.inspect("matrix");

    await ui.link("View as on-call-engineer").click();
    await ui.see("You are viewing as on-call-engineer");
    const inProduction = {
      and: [
        { field: "k8s.cluster.name", equals: "production" },
        { field: "dt.system.bucket", equals: "payments_logs" },
      ],
    };
    await poll(() => shownTotal(ui)).toBe(await countLogs({ filter: inProduction }));
    await ui.inspect("view-as");

    await ui.goTo("Access");
    await ui.link("Groups").click();
    await button("New group").click();
    await ui.textbox("Name").fill("interns");
    await ui.confirm("Create group");
    await button("Bind a policy").click();
    await dialog.getByLabel("Policy").selectOption("Read logs");
    await dialog.getByLabel("production").check();
    await ui.see("production", dialog.locator(".gained"));
    await ui.confirm("Bind");
    await button("Unbind").waitFor();
    await ui.inspect("group");
    await ui.link("Users", page.locator(".tabs")).click();
    await ui.inspect("users");
    const user = page.getByRole("row", { name: /^search-dev/ });
    await button("Edit groups", user).click();
    await dialog.getByLabel("interns").check();
    await ui.see("Gains access", dialog);
    await ui.confirm("Save");
    const token = await server.create("Token", { user: "search-dev", name: "laptop" }, "id");
    await ui.link("Tokens", user).click();
    await button("Revoke").waitFor();
    await ui.inspect("tokens");
    await button("Revoke").click();
    await ui.confirm("Revoke");
    await ui.see("No tokens yet");
    expect((await server.admin.run('{ tokens(user: "search-dev") { id } }')).tokens).not.toContainEqual(token);

    await page.goto(`${server.url}/console/#/access?tab=groups&group=interns`);
    await button("Edit").click();
    await dialog.getByLabel("production").uncheck();
    await ui.see("Gains access", dialog.locator(".comparison", { hasText: "Group interns" }));
    await ui.confirm("Save");
    await button("Rename").click();
    await ui.textbox("New name").fill("trainees");
    await ui.see("Nobody gains or loses access.");
    await ui.confirm("Rename");
    await ui.see("trainees", page.locator(".page-heading"));
    await button("Delete").click();
    await ui.see("Loses access", dialog.locator(".comparison", { hasText: "User search-dev" }));
    await ui.confirm("Delete");
    expect(await server.admin.run('{ group(name: "trainees") { id } }')).toEqual({ group: null });
  });

  test("Buckets shows sizes and readers, keeps built-in ones fixed, and destroys records only by name", async () => {
    const ui = await signIn();
    const { page, button, dialog } = ui;
    await ui.goTo("Buckets");
    const { recordCount } = (await server.admin.run('{ bucket(name: "checkout_logs") { recordCount } }')).bucket;
    const row = page.getByRole("row", { name: /^checkout_logs/ });
    for (const text of ["90 days", recordCount.toLocaleString("en"), "on-call"]) await ui.see(text, row.locator("td"));
    await row.getByRole("img", { name: `${recordCount.toLocaleString("en")} records in the last 24 hours` }).waitFor();
    await ui.inspect("buckets");
    await ui.link("default_logs").click();
    await ui.see("This bucket comes with Pail");
    expect(await page.locator(".page-heading button").allInnerTexts()).toEqual(["Add records"]);
    await ui.inspect("bucket");

    await ui.goTo("Buckets");
    await button("New bucket").click();
    await ui.textbox("Name").fill("default_scratch");
    await button("Create bucket").click();
    await ui.see("default_", dialog.getByRole("alert"));
    await ui.inspect("bucket-refused");
    await ui.textbox("Name").fill("scratch");
    await ui.confirm("Create bucket");
    await server.admin.ingest("logs", [{ content: "doomed" }], "scratch");
    const stored = async () =>
      (await server.admin.run('{ bucket(name: "scratch") { retentionDays recordCount } }')).bucket;
    await ui.link("scratch").click();
    await button("Edit").click();
    await dialog.getByLabel("Retention in days").fill("7");
    await ui.confirm("Save and delete older records");
    await button("Truncate").click();
    await ui.textbox("Type scratch to confirm").fill("scratc");
    await page.keyboard.press("Enter");
    await ui.screenshot("truncate");
    expect(await stored()).toEqual({ retentionDays: 7, recordCount: 1 });
    await page.keyboard.type("h");
    await ui.confirm("Delete all records");
    expect(await stored()).toEqual({ retentionDays: 7, recordCount: 0 });
    await button("Delete").click();
    expect(await button("Delete the bucket").isDisabled()).toBe(true);
    await page.keyboard.type("scratch");
    await ui.confirm("Delete the bucket");
    expect(await stored()).toBeNull();
  });

  test("a restricted user gets their own records, the reason for a refusal, and no action that they may not take", async () => {
    const ui = await signIn(await tokenOf("checkout-dev"));
    const { page } = ui;
    const ownLogs = { filter: { field: "dt.security_context", equals: "checkout" } };
    await poll(() => shownTotal(ui)).toBe(await countLogs(ownLogs));
    expect(await pageTitles(ui)).toEqual(["Explore", "Access", "Buckets"]);
    const open = (address: string) => page.goto(`${server.url}/console/#/${address}`);

    await open("explore?is.service.name=charges");
    await ui.see('dt.security_context MATCH ("checkout")', page.locator(".explanation"));
    await ui.screenshot("hidden-records");
    await open("explore?table=dt.system.events");
    await ui.see("No access to dt.system.events");
    await ui.see("ALLOW storage:system:read", page.locator(".explanation pre"));
    await ui.inspect("refused");
    await open("explore?as=payments-dev");
    await ui.see("missing pail:identities:impersonate");
    await open("policies?policy=team");
    await ui.see("Your permissions do not include Policies");

    await ui.goTo("Access");
    await ui.see("ALLOW storage:bizevents:read;");
    expect(await page.locator(".tabs a").allInnerTexts()).toEqual(["Your access", "Tokens"]);
    await ui.screenshot("own-access");
    await ui.goTo("Buckets");
    await ui.see("Hidden", page.getByRole("row", { name: /^checkout_logs/ }));
    expect(await page.locator("main").innerText()).not.toMatch(/payments_logs|New bucket|Who can read/);
    await ui.screenshot("buckets-restricted");
    await ui.link("checkout_logs").click();
    await ui.link("Explore records").waitFor();
    expect(await page.locator(".page-heading button").count()).toBe(0);

    // A link for another user, pasted over this one, starts afresh. This one may read policies, but change nothing.
    const reviewer = await server.user(["ALLOW iam:policies:read;"]);
    await page.goto(`${server.url}/console/#token=${reviewer.token}`);
    await ui.see("No access to logs");
    await open("policies?policy=team");
    await ui.see("bindParam:team", ui.textbox("Statements"));
    expect(await ui.textbox("Statements").getAttribute("aria-readonly")).toBe("true");
    expect(await page.locator("main").innerText()).not.toMatch(/Review and save|Delete|New|Bindings/);
    // With the right to edit but not to see bindings, the review compares the two texts alone, and says so.
    await server.bind(reviewer.name, { statements: "ALLOW iam:policies:write;" });
    await page.reload();
    await ui.retype(ui.textbox("Statements"), "ALLOW storage:buckets:read, storage:logs:read;");
    await ui.button("Review and save").click();
    await ui.see("the console cannot say who is affected", ui.dialog);
    await ui.see("Gains and loses access", ui.dialog);
    await ui.button("Cancel").click();
    await server.admin.run("mutation($id: ID!) { revokeToken(id: $id) }", { id: reviewer.tokenId });
    await ui.goTo("Buckets");
    await ui.see("The token is unknown, or was revoked.");
    expect(await page.evaluate("sessionStorage.getItem('pail.token')")).toBeNull();
    // The focus returns to the box after each refusal.
    await page.getByLabel("Token").fill("pail_wrong");
    await page.keyboard.press("Enter");
    await poll(() => page.locator("input:focus").inputValue()).toBe("");
  });

  test("hostile records and names stay text, and the page's policy blocks markup, scripts and other origins", async () => {
    const markup = '<img src=x onerror="alert(1)"></script>';
    const name = `${markup} & #?= Ünï 日本`;
    const user = await server.user([{ policy: "Read all data" }], name);
    await server.create("Policy", {
      name,
      description: markup,
      statements: `ALLOW storage:logs:read WHERE storage:host.name = ${JSON.stringify(markup)};`,
    });
    await server.bind(name, { policy: name });
    const record = {
      content: `${markup}\u202egnp.exe\u001b[31m`,
      [markup]: "=1+1",
      constructor: "x",
      tags: [markup, "b"],
      long: "y".repeat(50_000),
    };
    await server.admin.ingest("security.events", [{ ...record, timestamp: daysAgo(9) }]);

    const ui = await signIn();
    const { page, rows } = ui;
    await page.goto(
      `${server.url}/console/#/explore?${new URLSearchParams({ table: "security.events", as: user.name })}`,
    );
    // With no range in the address, Explore goes back to the newest record.
    await poll(() => rows.locator(".summary").allInnerTexts()).toEqual([`${markup}\\u202egnp.exe\\u001b[31m`]);
    await ui.see(`You are viewing as ${name}`);
    await rows.first().click();
    await ui.button(`Keep only this ${markup}`).click();
    await ui.button("tags").click();
    await page.getByRole("list", { name: "Values of tags" }).getByRole("button", { name: /^<img/ }).click();
    await poll(() => page.locator(".chip").allInnerTexts()).toEqual([`${markup} = =1+1`, `tags has ${markup}`]);
    await rows.first().click();
    await ui.screenshot("hostile-record");
    await ui.button("DQL").click();
    const [download] = await Promise.all([page.waitForEvent("download"), ui.button("Download CSV").click()]);
    expect(parseCsv(readFileSync(await download.path()), { columns: true })).toMatchObject([{ [markup]: "'=1+1" }]);

    await ui.goTo("Policies");
    await ui.link(`${name} 1 group`).click();
    await ui.button("Unbind").click();
    await ui.see(`Unbind ${name} from ${name}`, ui.dialog);
    await ui.see("Nobody gains or loses access.");
    await ui.screenshot("hostile-name");
    await ui.button("Cancel").click();
    await ui.goTo("Access");
    await ui.button(`${name}, default_logs: All, with hidden fields`).click();
    await ui.link(`View as ${name}`).waitFor();
    expect(await page.locator("main img").count()).toBe(0);

    // These attempts are made in a second tab, because the first one fails the test at any violation.
    const probe = await page.context().newPage();
    await probe.goto(`${server.url}/console/`);
    const otherOrigin = server.url.replace("127.0.0.1", "localhost");
    const violated = await probe.evaluate(`new Promise((resolve) => {
      const directives = [];
      addEventListener("securitypolicyviolation", (event) => directives.push(event.effectiveDirective) === 3 && resolve(directives));
      try { document.body.innerHTML = "<b></b>"; } catch {}
      document.head.append(Object.assign(document.createElement("style"), { textContent: "body { display: none }" }));
      fetch("${otherOrigin}/health").catch(() => {});
    })`);
    expect((violated as string[]).sort()).toEqual(["connect-src", "require-trusted-types-for", "style-src-elem"]);
  });

  test("a page says when the server cannot be reached, and recovers", async () => {
    const ui = await signIn();
    await ui.rows.first().waitFor();
    await ui.page.context().setOffline(true);
    await ui.button("Run").click();
    await ui.see("The server cannot be reached.");
    await ui.screenshot("unreachable");
    await ui.page.context().setOffline(false);
    await ui.button("Try again").click();
    await ui.rows.first().waitFor();
  });
});

describe("on an empty server behind a proxy's path prefix", { timeout: 180_000 }, () => {
  let provider: Awaited<ReturnType<typeof startProvider>>;
  let proxy: Awaited<ReturnType<typeof startPrefixProxy>>;
  let server: TestServer;
  beforeAll(async () => {
    provider = await startProvider(await newKey());
    const { issuer } = provider;
    server = await startTestServer({
      oidc: { issuer, audience: AUDIENCE },
      consoleSignOn: { issuer, clientId: PUBLIC_CLIENT_ID, loginParameters: `scope=openid api&resource=${AUDIENCE}` },
    });
    proxy = await startPrefixProxy(server.url, "/tools/pail");
    provider.allowBrowserSignIn(`${proxy.url}/console/`, { groups: ["readers"] });
  });
  afterAll(async () => {
    proxy.close();
    await server.close();
    await provider.stop();
  });

  test("an administrator sets up a team that sees only its own logs, without leaving the browser", async () => {
    const ui = await openConsole(browser, `${proxy.url}/`);
    const { page, button, dialog, rows } = ui;
    async function signInWith(token: string) {
      await page.getByLabel("Token").fill(token);
      await page.keyboard.press("Enter");
    }
    await signInWith("pail_wrong");
    await ui.see("The token is unknown, or was revoked.");
    await ui.inspect("sign-in");
    await page.getByLabel("Stay signed in").check();
    await signInWith(ADMIN_TOKEN);
    await ui.see("No records in logs");
    await ui.screenshot("empty-server");
    await button("Add records").click();
    await button("Use the example").click();
    await ui.screenshot("add-records");
    await ui.confirm("Add records");
    await poll(() => rows.locator(".summary").allInnerTexts()).toEqual(["Card declined", "Order placed"]);

    await ui.goTo("Policies");
    await ui.link("Write a policy").click();
    await ui.textbox("Name").fill("team-logs");
    await ui.screenshot("new-policy");
    await button("A team's own logs").click();
    await button("Create policy").click();
    await button("Bind to a group").click();
    await dialog.getByLabel("Group", { exact: true }).selectOption("A new group…");
    await ui.textbox("Name of the new group").fill("checkout");
    await ui.textbox("Parameter team").fill("checkout");
    await ui.see('{"dt.security_context":"checkout"}', dialog.locator(".gained"));
    await ui.inspect("bind");
    await ui.confirm("Bind");

    await ui.link("checkout").click();
    await button("New user").click();
    await ui.textbox("Name").fill("dana");
    await ui.confirm("Create user");
    await ui.link("Tokens", page.getByRole("row", { name: /^dana/ })).click();
    await button("New token").click();
    await ui.screenshot("new-token");
    // The form is sent before the next paint, as it is when Enter follows the last key at once.
    await ui.textbox("Name").evaluate(async (input: any) => {
      input.value = "laptop";
      input.dispatchEvent(new Event("input"));
      await Promise.resolve();
      input.form.requestSubmit();
    });
    const token = await ui.textbox("Token").inputValue();
    expect((await server.admin.run('{ tokens(user: "dana") { name } }')).tokens).toEqual([{ name: "laptop" }]);
    await ui.screenshot("token");
    await ui.confirm("Done");

    const otherTab = await page.context().newPage();
    await otherTab.goto(`${proxy.url}/console`);
    await otherTab.getByText("Card declined").waitFor();
    await button("Sign out").click();
    await otherTab.getByText("You were signed out in another tab.").waitFor();
    await signInWith(token);
    await poll(() => rows.locator(".summary").allInnerTexts()).toEqual(["Order placed"]);
    expect(await pageTitles(ui)).toEqual(["Explore", "Access", "Buckets"]);

    // GraphiQL opens with the same token, which is not in its address.
    const [graphiql] = await Promise.all([page.context().waitForEvent("page"), ui.link("GraphiQL").click()]);
    await graphiql.locator(".graphiql-execute-button").click();
    await graphiql.locator(".result-window").getByText("dana").waitFor();
    expect(graphiql.url()).toBe(`${proxy.url}/graphql#console`);
  });

  async function signInAtProvider({ page, button }: ConsolePage, login: string) {
    await button("Sign in with 127.0.0.1").click();
    await page.locator("[name=login]").fill(login);
    await page.locator("[name=password]").fill("any");
    await button("Sign-in").click();
    await button("Continue").click();
  }

  test("a user signs in at the OpenID provider, returns to a shared address, and has a refused token renewed", async () => {
    await server.user([{ policy: "Read events" }], "readers");
    await server.admin.ingest("events", [{ content: "wanted" }, { content: "other" }]);
    const address = `${proxy.url}/console/#/explore?table=events&search=wanted`;
    const ui = await openConsole(browser, address, [provider.issuer]);
    const { page, button } = ui;
    // The provider's own login page would ask another host for a font.
    await page.route(/^https:/, (route) => route.abort());
    await page.goto(`${proxy.url}/console/?code=forged&state=forged`);
    await ui.see("This sign-in was not started in this tab.");

    await page.goto(address);
    await button("Sign in with 127.0.0.1").click();
    await ui.link("[ Cancel ]").click();
    await ui.see("Sign-in at the identity provider failed: End-User aborted interaction");
    await signInAtProvider(ui, "erin");
    await poll(() => ui.rows.locator(".summary").allInnerTexts()).toEqual(["wanted"]);
    await ui.see("oidc:erin");
    expect(page.url()).toBe(address);
    expect(provider.requests.findLast((url) => url.startsWith("/auth?"))).toContain("code_challenge_method=S256");

    const expired = await provider.craft({ exp: Date.now() / 1000 - 60 });
    await page.evaluate(`sessionStorage.setItem("pail.token", "${expired}")`);
    await page.reload();
    await ui.see("oidc:erin");
    expect(provider.requests.filter((url) => url === "/token")).toHaveLength(2);
  });

  test("with PAIL_OIDC_TOKEN_URL, the console gets its tokens from another origin than the issuer's", async () => {
    const tokenHost = await startPrefixProxy(provider.issuer, "/oauth2");
    onTestFinished(tokenHost.close);
    const tokenUrl = `${tokenHost.url}/token`;
    const { oidc, consoleSignOn } = readSettings(
      {},
      {
        PAIL_OIDC_ISSUER: provider.issuer,
        PAIL_OIDC_AUDIENCE: AUDIENCE,
        PAIL_OIDC_CLIENT_ID: PUBLIC_CLIENT_ID,
        PAIL_OIDC_LOGIN_PARAMETERS: `scope=openid api&resource=${AUDIENCE}`,
        PAIL_OIDC_TOKEN_URL: tokenUrl,
      },
    ).server;
    const other = await startTestServer({ oidc, consoleSignOn });
    onTestFinished(() => other.close());
    provider.allowBrowserSignIn(`${other.url}/console/`, {});
    const ui = await openConsole(browser, `${other.url}/console/`, [provider.issuer, new URL(tokenUrl).origin]);
    await ui.page.route(/^https:/, (route) => route.abort());
    const [exchange] = await Promise.all([ui.page.waitForRequest(/\/token$/), signInAtProvider(ui, "frank")]);
    expect(exchange.url()).toBe(tokenUrl);
    await ui.see("oidc:frank");
  });
});
