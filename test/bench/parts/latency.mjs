import { ask } from "../stage/http.mjs";
import { atMost, latency, printTable, race } from "../stage/measure.mjs";
import { READERS } from "../stage/readers.mjs";
import { PAGE, requestsOf } from "../stage/stage.mjs";

const SKIP = `query($after: String, $first: Int) {
  records(table: "logs", first: $first, after: $after) { pageInfo { hasNextPage endCursor } } }`;

/** The cursor for page 1,000, or for the last of the reader's full pages. Undefined with fewer than ten. */
async function deepCursor({ port }, reader) {
  let deep;
  for (let skipped = 900; skipped <= 99_900; skipped += 1000) {
    const variables = { after: deep?.after, first: deep ? 1000 : 900 };
    const { pageInfo } = (await ask(port, requestsOf(reader, SKIP, variables)[0])).records;
    const rest = pageInfo.hasNextPage && (await ask(port, requestsOf(reader, SKIP, { after: pageInfo.endCursor })[0]));
    if (!rest?.records?.pageInfo.hasNextPage) break;
    deep = { after: pageInfo.endCursor, page: skipped / 100 + 1 };
  }
  return deep;
}

export async function run(stage) {
  const { records, seconds } = stage;
  const [site, small, wide] = [await stage.filled(), await stage.filled(records / 10), await stage.filled(records, 80)];
  const target = ({ port }, reader, variables) => ({ port, requests: requestsOf(reader, PAGE, variables) });
  const first = await race(
    READERS.map((reader) => target(site, reader)),
    1,
    seconds,
  );
  printTable(
    "Page time over HTTP, one request at a time. Target: within 1.5x of `everything`, for one statement.",
    ["reader", "p50 / p99, ms", "ratio"],
    READERS.map(({ name }, index) => [
      name,
      latency(first[index]),
      atMost(name === "100 statements" ? Number.POSITIVE_INFINITY : 1.5, first[index].p50 / first[0].p50),
    ]),
  );
  const rows = [];
  for (const reader of READERS) {
    const deep = await deepCursor(site, reader);
    const targets = [site, small, wide].map((each) => target(each, reader));
    if (deep) targets.push(target(site, reader, { after: deep.after }));
    const [base, fewer, wider, deeper] = (await race(targets, 1, seconds / 2)).map(({ p50 }) => p50);
    rows.push([
      reader.name,
      atMost(1.3, base / fewer),
      deep ? `${atMost(1.3, deeper / base)}, page ${deep.page.toLocaleString("en")}` : "has one page",
      atMost(Number.POSITIVE_INFINITY, wider / base),
    ]);
  }
  printTable(
    "Page time as the data grows, by p50. Target: within 1.3x for records and for depth.",
    ["reader", "against a tenth of the records", "a deep page against page 1", "80 buckets against 20"],
    rows,
  );
}
