import { expect, test } from "vitest";
import { hover } from "../../lsp/hover.js";
import { CATALOG, GLOBAL_ATTRIBUTES } from "../../server/policy/catalog/catalog.js";
import { describeAttribute } from "../../server/policy/catalog/descriptions.js";
import { permissionPhrase } from "../../server/policy/catalog/permission-descriptions.js";
import { allCatalogAttributes } from "../../server/policy/lint/catalog-lookups.js";
import { CLIENT, edit, terraform, WORKSPACE } from "./editing.js";

async function shown(...args: Parameters<typeof edit>) {
  const { analysis, position, textAt } = await edit(...args);
  const found = hover(analysis, position, CLIENT);
  return found && { on: textAt(found.range!), text: (found.contents as { value: string }).value };
}

test("every permission and attribute in the catalogue is described", () => {
  expect([...CATALOG.keys()].filter((name) => !permissionPhrase(name))).toEqual([]);
  const attributes = [...allCatalogAttributes(CATALOG).keys(), ...GLOBAL_ATTRIBUTES.keys()];
  expect(attributes.filter((name) => !describeAttribute(name))).toEqual([]);
});

test.each([
  ["ALLOW storage:lo|gs:read;", "storage:logs:read", "Lets a user **read log records**"],
  ["ALLOW storage:logs:read|;", "storage:logs:read", "`storage:log.source`"],
  ["ALLOW slo:slos:wr|ite;", "slo:slos:write", "grants nothing on a Pail server"],
  [
    'ALLOW storage:entities:read WHERE storage:dt.sec|urity_context = "a";',
    "storage:dt.security_context",
    "`=`, `IN`, `STARTSWITH`.",
  ],
  ['ALLOW storage:logs:read WHERE storage:bucket-name NOT I|N ("a");', "NOT IN", "but the listed ones"],
  [
    'AL|LOW storage:logs:read, storage:spans:read WHERE storage:host.name IN ("a", "${bindParam:host}") AND global:week-day != "Sunday";',
    "ALLOW",
    "Members **may** read log records and read spans when the host's name is `a` or the binding's `host`, and the day of the week is not `Sunday`.",
  ],
  ['DE|NY storage:logs:read WHERE storage:host.name = "a";', "DENY", "**may not** read log records **at all**"],
  [
    'DE|NY storage:buckets:read WHERE storage:table-name = "logs";',
    "DENY",
    "when the bucket's table is `logs`, whatever",
  ],
])("%s", async (text, on, said) => {
  expect(await shown(text)).toEqual({ on, text: expect.stringContaining(said) });
});

test("boundaries, host files and the workspace's buckets have hovers", async () => {
  expect((await shown('storage:host.name MATCH ("|a*")', "a.boundary"))?.text).toBe(
    "This condition is true when the host's name matches `a*`.",
  );
  expect((await shown(terraform('"\\u0041LLOW storage:lo|gs:read;"'), "a.tf"))?.on).toBe("storage:logs:read");
  expect((await shown('storage:bucket-name = "check|out_logs"', "a.boundary", WORKSPACE))?.text).toContain("90 days");
});

test("a broken statement is not put into words", async () => {
  expect((await shown("AL|LOW storage:logs:read WHERE storage:host.name = ;"))?.text).not.toContain("Members");
  expect(await shown("// a comm|ent")).toBeNull();
});

test("a value cannot become Markdown", async () => {
  const text = (await shown('AL|LOW storage:logs:read WHERE storage:host.name = "`![x](y)";'))?.text;
  expect(text).toContain("is `` `![x](y) ``.");
});

test("a very long value is cut short", async () => {
  const text = (await shown(`AL|LOW storage:logs:read WHERE storage:host.name = "${"`".repeat(100_000)}";`))?.text;
  expect(text?.length).toBeLessThan(1000);
});

test("a client without Markdown gets plain text", async () => {
  const { analysis, position } = await edit('AL|LOW storage:logs:read WHERE storage:host.name MATCH ("**");');
  expect(hover(analysis, position, {})?.contents).toEqual({
    kind: "plaintext",
    value: expect.stringContaining("Members may read log records when the host's name matches **."),
  });
});

test("a DENY's condition on the consumption is always true", async () => {
  const where = 'storage:buckets:read WHERE storage:query-con|sumption = "ON_DEMAND";';
  const denial = (await shown(`DENY ${where}`))!.text;
  expect(denial).toContain("**is always true**");
  expect(denial).not.toContain(" when ");
  expect((await shown(`ALLOW ${where}`))!.text).toContain("when the query's consumption is");
});
