import { expect, test } from "vitest";
import { matrixText } from "../../../server/cli/analysis/matrix-output.js";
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
  expect(stdout.match(/^<img src=x>\\u202e /gm)).toHaveLength(1);
  expect(Math.max(...stdout.split("\n").map((line) => line.length))).toBeLessThanOrEqual(120);
  const narrow = matrixText(JSON.parse((await pail("access --format json")).stdout), 80, false);
  expect(narrow.match(/^<img src=x>\\u202e /gm)).toHaveLength(2);
  for (const heading of narrow.match(/^group .*/gm)) expect(heading.length).toBeLessThanOrEqual(80);
  const page = (await pail("access --format html")).stdout;
  expect(page).toContain("&#60;img src=x&#62;");
  expect(page).toContain("&#34;&#60;/code&#62;&#34;");
  expect(page).not.toMatch(/<img|<script|<link|url\(/);
});

test("columns with the same cells are merged if the table is too wide", async () => {
  const buckets = [..."abcdefgh"].map((letter) => ({ name: `logs_of_the_team_${letter}`, table: "logs" }));
  const groups = [
    { name: "all", bindings: [{ policy: "Read logs" }] },
    { name: "one", bindings: [{ policy: "a.policy" }] },
  ];
  const { pail } = folderWith({
    "pail.yaml": JSON.stringify({ buckets, groups }),
    "a.policy": 'ALLOW storage:buckets:read, storage:logs:read WHERE storage:bucket-name MATCH ("*_b", "*_c");',
  });
  const { stdout } = await pail("access");
  expect(stdout).toMatch(/^group +default_logs \+6 +logs_of_the_team_b \+1\nall +all +all\none +none +all\n/);
  expect(stdout).toContain("The column logs_of_the_team_b +1 also stands for logs_of_the_team_c.");
});
