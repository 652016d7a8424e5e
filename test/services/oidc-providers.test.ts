/** Tokens in the shapes that well-known identity providers give them. */
import { pino } from "pino";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readSettings } from "../../server/app/settings/read-settings.js";
import { createAccessTokenVerifier } from "../../server/services/auth/oidc.js";
import { readGroups } from "../../server/services/auth/oidc-groups.js";
import { AUDIENCE, newKey, startProvider } from "../support/identity-provider.js";
import { clientFor, startTestServer, type TestServer } from "../support/server.js";

const provider = await startProvider(await newKey());
const KEYCLOAK = "https://login.example.com/realms/staff";
const OTHER = "https://login.example.com/";
const log: any[] = [];
let server: TestServer;

beforeAll(async () => {
  server = await startTestServer({
    oidc: { issuer: KEYCLOAK, audience: AUDIENCE, jwksUrl: `${provider.issuer}/jwks` },
    logger: pino({ level: "warn" }, { write: (line) => void log.push(JSON.parse(line)) }),
  });
  await server.create("Group", { name: "shop" });
});
afterAll(() => Promise.all([server.close(), provider.stop()]));

async function viewer(claims: object) {
  const client = clientFor(server.url, await provider.craft({ iss: KEYCLOAK, ...claims }));
  const { groups, signOnWarning } = (await client.run("{ viewer { groups { name } signOnWarning } }")).viewer;
  return { groups: groups.map(({ name }) => name), signOnWarning };
}

const settingsFor = (flags: object) =>
  readSettings({ oidcIssuer: OTHER, oidcAudience: AUDIENCE, ...flags }, {}).server.oidc!;

test("Keycloak's path of a top-level group gives that group", async () => {
  expect(await viewer({ groups: ["/shop", "/other"] })).toEqual({ groups: ["shop"], signOnWarning: null });
  const groupMap = { shop: "checkout", "/ops": "admins", ops: "other", "/shop/eu": "europe" };
  const groups = ["/shop", "/ops", "/shop/eu"];
  expect(readGroups({ groups }, { issuer: KEYCLOAK, groupMap })).toEqual({ groups: ["admins", "checkout", "europe"] });
});

test("a name that only resembles a group does not give it", async () => {
  const groups = ["/guests/shop", "/shop/eu", "//shop", "/shop/", "Shop", "shop ", "CN=shop,DC=example", "x,shop"];
  expect(await viewer({ groups })).toEqual({ groups: [], signOnWarning: expect.stringContaining("Pail has no group") });
  expect(readGroups({ groups }, { issuer: KEYCLOAK, groupMap: { shop: "shop" } }).groups).toEqual([]);
  expect(readGroups({ groups: ["/shop"] }, { issuer: OTHER })).toEqual({ groups: ["/shop"] });
  expect(readGroups({ groups: ["/shop"] }, { issuer: OTHER, groupMap: { shop: "shop" } })).toEqual({
    groups: [],
    warning: 'PAIL_OIDC_GROUP_MAP has no entry that equals a value of the claim "groups": "/shop".',
  });
});

const OVERAGE = {
  _claim_names: { groups: "src1" },
  _claim_sources: { src1: { endpoint: `${provider.issuer}/graph` } },
};

test.each([
  ["Entra's group overage", OVERAGE, "group overage"],
  ["the overage of the implicit flow", { hasgroups: true }, "group overage"],
  ["no groups claim", { roles: ["shop"] }, 'has no claim "groups"'],
  ["an object for a claim", { groups: { shop: {} } }, "lists no group names"],
  ["the group admins", { groups: ["/admins"] }, "only PAIL_OIDC_GROUP_MAP can give"],
  ["unknown groups", { groups: ["nobody"] }, 'no group with one of these names: "nobody"'],
])("%s is explained in viewer, and once in the log", async (sub, claims, reason) => {
  const expected = { groups: [], signOnWarning: expect.stringContaining(reason) };
  for (let request = 0; request < 2; request++) expect(await viewer({ sub, ...claims })).toEqual(expected);
  expect(log.filter(({ user }) => user === `oidc:${sub}`)).toMatchObject([{ reason: expected.signOnWarning }]);
  expect(provider.requests).not.toContain("/graph");
});

test.each([
  ["https://example.com/groups", { "https://example.com/groups": ["shop"] }],
  ["resource_access.logs.example.com.roles", { resource_access: { "logs.example.com": { roles: ["shop"] } } }],
  ["https://example.com/app.groups", { "https://example.com/app": { groups: ["shop"] } }],
  ["a.b.c", { a: { b: { c: "shop" }, "b.c": "other" } }],
  ["a.b.c", { "a.b.c": "shop", a: { b: { c: "other" } } }],
])("the claim %s is found", (groupsClaim, payload) => {
  expect(readGroups(payload, { issuer: OTHER, groupsClaim })).toEqual({ groups: ["shop"] });
});

test("a claim name that could mean two claims gives no groups", () => {
  const payload = { a: { "b.c": "one" }, "a.b": { c: "other" } };
  expect(readGroups(payload, { issuer: OTHER, groupsClaim: "a.b.c" })).toEqual({
    groups: [],
    warning: expect.stringContaining("several ways"),
  });
});

test("the group map takes LDAP names", () => {
  const long = `cn=${"long".repeat(70)},ou=groups,o=example`;
  const names = ["CN=Shop,OU=Groups,DC=example,DC=com", "CN=Ops\\, Berlin, OU=Groups, DC=com", long];
  const settings = settingsFor({ oidcGroupMap: `eng=dev,${names[0]}=shop, ${names[1]} = ops,${long}=long,cn=china` });
  expect(settings.groupMap).toEqual({
    eng: "dev",
    [names[0]!]: "shop",
    [names[1]!]: "ops",
    [long]: "long",
    cn: "china",
  });
  expect(readGroups({ groups: names }, settings)).toEqual({ groups: ["long", "ops", "shop"] });
  expect(readGroups({ groups: ["CN", "DC=com", "CN=Shop,OU=Guests,DC=example,DC=com"] }, settings).groups).toEqual([]);
});

test("a token of 18 kB is accepted", async () => {
  const groups = [...Array.from({ length: 350 }, () => crypto.randomUUID()), "shop"];
  expect((await provider.craft({ groups })).length).toBeGreaterThan(18_000);
  expect(await viewer({ groups })).toEqual({ groups: ["shop"], signOnWarning: null });
});

test("Cognito's client_id stands for the audience only where that is configured", async () => {
  const flags = { oidcIssuer: provider.issuer, oidcAudience: "app-client", oidcGroupsClaim: "cognito:groups" };
  const verify = createAccessTokenVerifier(settingsFor({ ...flags, oidcAudienceClaim: "client_id" }));
  const token = (claims: object = {}) =>
    provider.craft({
      aud: undefined,
      client_id: "app-client",
      token_use: "access",
      "cognito:groups": ["shop"],
      ...claims,
    });
  expect(await verify(await token())).toMatchObject({ groups: ["shop"] });
  await expect(verify(await token({ client_id: "other" }))).rejects.toThrow("is for another client");
  await expect(verify(await token({ aud: "https://other.example.com" }))).rejects.toThrow("is for another audience");
  await expect(verify(await token({ token_use: "id", aud: "app-client" }))).rejects.toThrow("token_use");
  await expect(verify(await token({ token_use: undefined }))).rejects.toThrow("token_use");
  const unconfigured = createAccessTokenVerifier(settingsFor(flags));
  await expect(unconfigured(await token())).rejects.toThrow("set PAIL_OIDC_AUDIENCE_CLAIM to client_id");
});
