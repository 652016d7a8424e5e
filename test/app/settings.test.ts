import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { readSettings } from "../../server/app/settings/read-settings.js";
import { LIMIT_SETTINGS, SETTINGS, type SettingDefinition } from "../../server/app/settings/settings.js";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { DEFAULT_POOL_SIZE } from "../../server/store/postgres/database.js";
import { DEFAULT_CACHE_BYTES } from "../../server/store/segments/storage.js";

test("the manual's table lists every setting, with its flag and its default", () => {
  const manual = readFileSync(new URL("../../docs/operate/settings.md", import.meta.url), "utf8");
  const rows = manual.split("\n").filter((line) => line.startsWith("| `"));
  const listed = rows.map((row) =>
    row
      .split("|")
      .slice(1, 4)
      .map((cell) => /^ `(.*)` $/.exec(cell)?.[1]),
  );
  expect(listed).toEqual([
    ...Object.values<SettingDefinition>(SETTINGS).map((setting) => [
      setting.env,
      setting.flag?.split(" ")[0],
      setting.default,
    ]),
    ...Object.entries(LIMIT_SETTINGS).map(([name, setting]) => [setting.env, `--limit ${name}=`, setting.default]),
  ]);
});

test("by default it listens on loopback, with CORS closed, no sign-on and no known token", () => {
  expect(readSettings({}, {}).server).toEqual({
    host: "127.0.0.1",
    port: 4000,
    poolSize: DEFAULT_POOL_SIZE,
    preparedStatements: true,
    limits: DEFAULT_LIMITS,
  });
});

test("sealing is on unless it is turned off, and the cache's size is given in megabytes", () => {
  expect(readSettings({}, {}).storage).toEqual({ sealing: true, cacheBytes: DEFAULT_CACHE_BYTES });
  expect(readSettings({ sealing: "off", cacheDir: "/var/cache/pail" }, { PAIL_CACHE_MEGABYTES: "3" }).storage).toEqual({
    sealing: false,
    cacheDir: "/var/cache/pail",
    cacheBytes: 3 * 1024 * 1024,
  });
});

test("a flag wins over the environment, where blanks and empty values do no harm", () => {
  const settings = readSettings(
    { port: "0", limit: ["pageSize=5"], host: "[::1]" },
    {
      PAIL_PORT: "1",
      PAIL_LIMIT_PAGE_SIZE: "6",
      PAIL_LIMIT_BODY_BYTES: " 1024\r",
      PAIL_WORKERS: "auto",
      DATABASE_URL: "",
      PAIL_ADMIN_TOKEN: "secret\n",
      PAIL_PREPARED_STATEMENTS: "FALSE",
      PAIL_CORS_ORIGINS: "https://App.example.com:443/, http://localhost:3000",
    },
  );
  expect(settings).toMatchObject({ databaseUrl: undefined, workers: availableParallelism() });
  expect(settings.server).toMatchObject({
    host: "::1",
    port: 0,
    adminToken: "secret",
    preparedStatements: false,
    limits: { pageSize: 5, bodyBytes: 1024 },
    corsOrigins: ["https://app.example.com", "http://localhost:3000"],
  });
});

test("the variables of the client commands and of Kubernetes are left alone", () => {
  const env = { PAIL_URL: "x", PAIL_TOKEN: "x", PAIL_PORT: "tcp://service:4000", PAIL_SERVICE_PORT: "4000" };
  expect(readSettings({}, env).server.port).toBe(4000);
});

test.each(["eng = developers,/a/b=ops", '{"eng": "developers", "/a/b": "ops"}'])(
  "sign-on takes the group map %s",
  (oidcGroupMap) => {
    expect(
      readSettings({ oidcIssuer: "https://id.example.com/", oidcAudience: "pail", oidcGroupMap }, {}).server.oidc,
    ).toEqual({
      issuer: "https://id.example.com/",
      audience: "pail",
      groupsClaim: "groups",
      nameClaim: "sub",
      groupMap: { eng: "developers", "/a/b": "ops" },
    });
  },
);

test.each([
  [{ port: "70000" }, {}, '--port must be a whole number from 0 to 65535, not "70000".'],
  [{}, { PAIL_WORKERS: "0" }, "PAIL_WORKERS must be auto, or a whole number"],
  [{ host: "" }, {}, "--host is empty."],
  [{ host: "localhost:80" }, {}, "no scheme or port"],
  [{ limit: ["pagesize=1"] }, {}, "Did you mean pageSize?"],
  [{ limit: ["bodyBytes=16MB"] }, {}, "--limit bodyBytes must be a whole number"],
  [{}, { PAIL_LIMIT_PAGESIZE: "1" }, "Did you mean PAIL_LIMIT_PAGE_SIZE?"],
  [{}, { PAIL_DATABASE_URL: "x" }, "Did you mean DATABASE_URL?"],
  [{}, { DATABASE_URL: "postgresql:///pail" }, "DATABASE_URL must name a host"],
  [{}, { DATABASE_URL: "postgresql://db/pail?schema=other" }, "may not name a schema"],
  [{ corsOrigins: "https://a.example.com/app" }, {}, "with no path"],
  [{ oidcIssuer: "https://id.example.com" }, {}, "needs both"],
  [{ oidcIssuer: "http://id.example.com", oidcAudience: "a" }, {}, "must be an https URL"],
  [{ oidcClientId: "console" }, {}, "console needs both"],
  [{ oidcGroupMap: "eng" }, {}, "claim=group pairs"],
  [{ demo: true, host: "0.0.0.0" }, {}, "loopback only"],
  [{ host: "0.0.0.0" }, { PAIL_ADMIN_TOKEN: "admin" }, "16 characters or more"],
])("%j with %j is refused", (flags, env, message) => {
  expect(() => readSettings(flags, env)).toThrow(message);
});

test("every problem is reported at once, and no secret with it", () => {
  const read = () =>
    readSettings({ port: "x" }, { DATABASE_URL: "mysql://u:hunter2@db/x", PAIL_ADMIN_TOKEN: "hunter2 x" });
  expect(read).toThrow(/^--port .*\nDATABASE_URL .*\nPAIL_ADMIN_TOKEN .*$/);
  expect(read).not.toThrow("hunter2");
});

test("the demo never uses DATABASE_URL", () => {
  expect(readSettings({ demo: true }, { DATABASE_URL: "postgresql://db/real" }).databaseUrl).toBeUndefined();
});
