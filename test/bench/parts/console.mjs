// The console in Chromium: what Explore downloads, how soon it shows records and their histogram, and how it scrolls.
import assert from "node:assert/strict";
import { launchBrowser } from "../../support/browser.mjs";
import { figure, median, percentile, printTable } from "../stage/measure.mjs";
import { READERS, sealedSite } from "../stage/sealed.mjs";

const ROUNDS = 5;
const SCROLLED_ROWS = 10_000;
const RANGES = [
  { name: "24 hours, the default", address: "" },
  { name: "30 days, all records", address: "#/explore?from=now-30d" },
];

/** Runs in the page. It notes the time of the first frame that shows the records, and of the first with the histogram. */
function watchFirstFrames() {
  window.shownAt = {};
  const selectors = { records: ".record-line", histogram: ".histogram canvas" };
  const check = () => {
    for (const [name, selector] of Object.entries(selectors))
      if (document.querySelector(selector)) window.shownAt[name] ??= performance.now();
    if (Object.keys(window.shownAt).length < 2) requestAnimationFrame(check);
  };
  requestAnimationFrame(check);
}

/** Opens Explore in a new profile, so that nothing comes from the browser's cache. */
async function openExplore(browser, url, token, address) {
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 } });
  await context.addInitScript((secret) => sessionStorage.setItem("pail.token", secret), token);
  await context.addInitScript(watchFirstFrames);
  const page = await context.newPage();
  await page.goto(`${url}/console/${address}`);
  await page.waitForFunction(() => window.shownAt.records && window.shownAt.histogram, null, { polling: 100 });
  const shownAt = await page.evaluate(() => window.shownAt);
  await page.waitForLoadState("networkidle");
  return { context, page, ...shownAt };
}

/** Runs in the page. It returns the bytes on the wire for the page, its scripts, its styles and its fonts. */
function downloadedBytes() {
  const entries = performance
    .getEntries()
    .filter(({ name, transferSize }) => transferSize && name.includes("/console/"));
  return entries.reduce((sum, { transferSize }) => sum + transferSize, 0);
}

/** Runs in the page. It scrolls by a fixed distance in each frame, and returns the time between the frames. */
async function scrollFrames({ start, pixelsPerFrame, frames }) {
  const scroller = document.querySelector(".record-scroller");
  const nextFrame = () => new Promise(requestAnimationFrame);
  scroller.scrollTop = start;
  for (let settling = 0; settling < 10; settling++) await nextFrame();
  const times = [];
  let blank = 0;
  for (let last = await nextFrame(); times.length < frames; ) {
    scroller.scrollTop += pixelsPerFrame;
    const now = await nextFrame();
    times.push(now - last);
    last = now;
    const { left, bottom } = scroller.getBoundingClientRect();
    if (!document.elementFromPoint(left + 50, bottom - 30)?.closest(".record-line")) blank++;
  }
  return { times, blank, rowsInPage: document.querySelectorAll(".record-line").length };
}

async function measureScrolling(page) {
  // Scrolling to the end loads the next page. A row's position tells how many there are.
  await page.waitForFunction(
    (rows) => {
      const scroller = document.querySelector(".record-scroller");
      scroller.scrollTop = scroller.scrollHeight;
      return Number(scroller.querySelector(":scope > ul > li:last-child").ariaPosInSet) >= rows;
    },
    SCROLLED_ROWS,
    { polling: 50, timeout: 120_000 },
  );
  const rows = [];
  for (const [name, pixelsPerFrame] of [
    ["a wheel, 4 rows a frame", 96],
    ["the scroll bar, 30 rows a frame", 720],
  ]) {
    const { times, blank, rowsInPage } = await page.evaluate(scrollFrames, {
      start: 5000,
      pixelsPerFrame,
      frames: 300,
    });
    const late = times.filter((time) => time > 25).length;
    rows.push([name, median(times), percentile(times, 95), `${late} of ${times.length}`, blank, rowsInPage]);
  }
  printTable(
    `Scrolling through ${figure(SCROLLED_ROWS)} loaded rows. At 60 frames a second, a frame takes 16.7 ms.`,
    ["scrolling with", "median frame, ms", "p95, ms", "frames over 25 ms", "frames with a gap", "rows in the page"],
    rows,
  );
}

const withTarget = (value, target) => `${figure(value)}${value > target ? " (missed)" : ""}`;

export async function run(stage) {
  const browser = await launchBrowser();
  try {
    const site = await sealedSite(stage, stage.records);
    const url = `http://127.0.0.1:${site.port}`;

    const rows = [];
    for (const reader of READERS.slice(0, 2)) {
      for (const range of RANGES) {
        const loads = [];
        let counted;
        for (let round = 0; round <= ROUNDS; round++) {
          const { context, page, records, histogram } = await openExplore(
            browser,
            url,
            site.tokenOf(reader),
            range.address,
          );
          loads.push({ records, histogram, kilobytes: (await page.evaluate(downloadedBytes)) / 1000 });
          counted = Number((await page.locator(".histogram-title strong").innerText()).replace(/\D/g, ""));
          await context.close();
        }
        if (reader.condition === "" && range.address !== "") assert.equal(counted, stage.records);
        const [first, ...later] = loads;
        const typical = (name) => median(later.map((load) => load[name]));
        rows.push([
          reader.name,
          range.name,
          counted,
          withTarget(typical("kilobytes"), 300),
          withTarget(typical("records"), 1000),
          withTarget(typical("histogram"), 1000),
          first.histogram,
        ]);
      }
    }
    printTable(
      `Opening Explore with an empty browser cache, on ${figure(stage.records)} sealed records. Medians of ${ROUNDS} loads after a first one. Targets: 300 kB and 1,000 ms.`,
      [
        "reader",
        "time range",
        "records counted",
        "download, kB",
        "first records, ms",
        "histogram, ms",
        "histogram in the first load, ms",
      ],
      rows,
    );
    await measureScrolling((await openExplore(browser, url, site.tokenOf(READERS[0]), RANGES[1].address)).page);
  } finally {
    await browser.close();
  }
}
