import { expect, test } from "vitest";
import { folderWith } from "./folder.js";

const NAME = "<img src=x>\u202e";

const workspace = () =>
  folderWith({
    "pail.yaml": JSON.stringify({
      buckets: [{ name: "shop", table: "logs", includedQueryDays: 14 }],
      fieldsets: [{ name: "cards", fields: ["card"], buckets: ["shop"] }],
      groups: [
        { name: NAME, bindings: [{ policy: "a.policy" }] },
        { name: "everything", bindings: [{ policy: "Read all data" }] },
      ],
      users: [{ name: "both", groups: [NAME, "everything"] }],
    }),
    "a.policy": `ALLOW storage:buckets:read WHERE storage:query-consumption = "INCLUDED";
ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_";
DENY storage:buckets:read WHERE storage:table-name = "metrics" AND global:week-day = "Sunday";
ALLOW storage:logs:read, storage:metrics:read WHERE global:date > "2020-01-01Z";
ALLOW storage:spans:read WHERE global:date < "2020-01-01Z";
ALLOW storage:events:read WHERE storage:event.kind = "</code>";`,
  });

test("each cell is all, some with its condition, or none", async () => {
  const { pail } = workspace();
  const cellsOf = async (line) => {
    const { cells } = JSON.parse((await pail(line)).stdout).rows[0];
    return Object.fromEntries(
      cells.map((cell) => [cell.bucket, [cell.access, cell.condition ?? [], cell.hiddenFields].flat()]),
    );
  };
  expect(await cellsOf("access --format json")).toMatchObject({
    default_logs: ["all"],
    shop: ["some", 'age < "14 days"', "card"],
    default_metrics: ["some", 'every record, unless global:week-day = "Sunday"'],
    default_spans: ["none"],
    default_events: ["some", 'event.kind = "</code>"'],
  });
  expect(await cellsOf("access --format json --by user")).toMatchObject({
    shop: ["all", "card"],
    default_metrics: ["some", expect.stringContaining("Sunday")],
  });
});

test("the terminal's table keeps its width, and names stay text there and in the page", async () => {
  const { pail } = workspace();
  const { stdout } = await pail("access");
  expect(stdout.match(/^<img src=x>\\u202e /gm)).toHaveLength(2);
  expect(Math.max(...stdout.split("\n").map((line) => line.length))).toBeLessThanOrEqual(120);
  const page = (await pail("access --format html")).stdout;
  expect(page).toContain("&#60;img src=x&#62;");
  expect(page).toContain("&#34;&#60;/code&#62;&#34;");
  expect(page).not.toMatch(/<img|<script|<link|url\(/);
});
