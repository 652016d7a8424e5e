import { exportSPKI, UnsecuredJWT } from "jose";
import { pino } from "pino";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createAccessTokenVerifier } from "../../server/services/auth/oidc.js";
import { AUDIENCE, newKey, startProvider } from "../support/identity-provider.js";
import { until } from "../support/process.js";
import { ADMIN_TOKEN, clientFor, startTestServer, type TestServer } from "../support/server.js";

const [key, strangerKey] = await Promise.all([newKey(), newKey()]);
const provider = await startProvider(key);
const oidc = { issuer: provider.issuer, audience: AUDIENCE };
const VIEWER = "{ viewer { name } }";
let server: TestServer;
const lines: string[] = [];
const log = () => lines.join("");
const logger = pino({ level: "trace" }, { write: (line) => void lines.push(line) });
const as = (token: string) => clientFor(server.url, token);

beforeAll(async () => {
  server = await startTestServer({ oidc, logger });
  await server.create("Group", { name: "checkout" });
  await server.bind("checkout", {
    statements: 'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:dt.security_context = "checkout";',
  });
  await server.admin.ingest("logs", [{ "dt.security_context": "checkout" }, { "dt.security_context": "search" }]);
});
afterAll(() => Promise.all([server.close(), provider.stop()]));

test("a user who logs in at the provider reads what their groups may, and an ID token reads nothing", async () => {
  const tokens = await provider.logIn("checkout-dev", { groups: ["checkout", "not-in-pail"] });
  expect(await as(tokens.access_token).run(VIEWER)).toEqual({ viewer: { name: "oidc:checkout-dev" } });
  expect(await as(tokens.access_token).fields("logs")).toEqual([{ "dt.security_context": "checkout" }]);
  expect(await as(tokens.id_token).refusal(VIEWER)).toMatchObject({
    message: "The access token is for another audience.",
  });
});

test("the groups are those of each token, and a change of bindings holds from the next request", async () => {
  await server.create("Group", { name: "on-call" });
  const [member, former] = [as(await provider.token({ groups: "on-call" })), as(await provider.token())];
  const query = '{ records(table: "logs") { totalCount } }';
  expect(await member.refusal(query)).toMatchObject({ code: "FORBIDDEN" });
  await server.bind("on-call", { policy: "Read logs" });
  expect(await member.run(query)).toEqual({ records: { totalCount: 2 } });
  expect(await former.refusal(query)).toMatchObject({ code: "FORBIDDEN" });
});

test("a claimed name or group takes over no local user", async () => {
  const claimant = as((await provider.logIn("admin", { groups: ["admins"] })).access_token);
  expect(await claimant.run("{ viewer { name } tokens { id } }")).toEqual({
    viewer: { name: "oidc:admin" },
    tokens: [],
  });
  const createToken = "mutation($input: CreateTokenInput!) { createToken(input: $input) { secret } }";
  expect(await claimant.refusal("{ users { name } }")).toMatchObject({ code: "FORBIDDEN" });
  expect(await claimant.refusal(createToken, { input: { user: "admin" } })).toMatchObject({ code: "FORBIDDEN" });
  expect(await claimant.refusal(createToken, { input: {} })).toMatchObject({ code: "BAD_USER_INPUT" });
  await expect(server.create("User", { name: "oidc:admin" })).rejects.toThrow("must not have a colon");
});

test("a subject that is a local user's id gets none of their tokens", async () => {
  const { viewer, tokens } = await server.admin.run("{ viewer { id } tokens { id } }");
  const claimant = as(await provider.craft({ sub: viewer.id }));
  expect(await claimant.run("{ tokens { id } }")).toEqual({ tokens: [] });
  const refusal = await claimant.refusal("mutation($id: ID!) { revokeToken(id: $id) }", { id: tokens[0].id });
  expect(refusal).toMatchObject({ code: "FORBIDDEN" });
});

const encoded = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");
const REFUSED: [string, () => Promise<string> | string, string][] = [
  ["another audience", () => provider.token({}, { audience: "urn:other" }), "is for another audience"],
  ["another issuer", () => provider.craft({ iss: `${provider.issuer}/other` }), "is from another issuer"],
  ["an expiry in the past", () => provider.craft({ exp: Date.now() / 1000 - 10 }), "has expired"],
  ["no expiry", () => provider.craft({ exp: undefined }), 'has no usable "exp" claim'],
  ["a start in the future", () => provider.craft({ nbf: Date.now() / 1000 + 60 }), "is not valid yet"],
  ["no subject", () => provider.craft({ sub: undefined }), 'has no usable "sub" claim'],
  ["a NUL in its subject", () => provider.craft({ sub: "a\0" }), 'has no usable "sub" claim'],
  ["a key binding", () => provider.craft({ cnf: { jkt: "thumbprint" } }), "is bound to a key"],
  ["a stranger's signature", () => provider.craft({}, {}, strangerKey.privateKey), "is not signed with one of"],
  [
    "no signature",
    () => new UnsecuredJWT({ iss: provider.issuer, aud: AUDIENCE, sub: "a" }).setExpirationTime("1h").encode(),
    "is not signed with a public-key algorithm",
  ],
  [
    "an HMAC of the public key",
    async () => provider.craft({}, { alg: "HS256" }, Buffer.from(await exportSPKI(key.publicKey))),
    "is not signed with a public-key algorithm",
  ],
  [
    "an algorithm that its key is not for",
    async () => provider.craft({}, { alg: "ES256" }, (await newKey("ES256")).privateKey),
    "is not signed with one of",
  ],
  [
    "a key of its own in the header",
    () => {
      const { kty, n, e } = strangerKey.jwk;
      return provider.craft({}, { kid: undefined, jwk: { kty, n, e } }, strangerKey.privateKey);
    },
    "is not signed with one of",
  ],
  [
    "changed claims",
    async () => (await provider.token()).replace(/\..*\./, `.${encoded({ sub: "a", groups: ["checkout"] })}.`),
    "is not signed with one of",
  ],
  ["an unknown extension", () => `${encoded({ alg: "RS256", crit: ["\0"] })}.${encoded({})}.AA`, "cannot be verified"],
  ["a header that is not JSON", () => "eyJhbGc.e30.AA", "cannot be verified"],
];

test.each(REFUSED)("refuses a token with %s", async (_, make, problem) => {
  const { status, errors } = await as(await make()).send(VIEWER);
  expect(status).toBe(401);
  expect(errors[0].message).toContain(`The access token ${problem}`);
});

test("reads nested claims, and with a map gives only the mapped groups", async () => {
  const groupMap = { "/ops": "admins", "/shop": "checkout" };
  const verify = createAccessTokenVerifier({ ...oidc, groupsClaim: "realm.roles", nameClaim: "email", groupMap });
  const realm = { roles: ["/ops", "checkout", "constructor", 7] };
  const user = await verify(await provider.token({ realm, email: "on-call@example.com" }));
  expect(user).toEqual({ id: "oidc:dashboard", name: "oidc:on-call@example.com", groups: ["admins"] });
  await expect(verify(await provider.token({ realm }))).rejects.toThrow('no usable "email" claim');
});

test("with the provider down, its tokens get 503 and local tokens work", async () => {
  const stopped = await startProvider(key);
  const token = await stopped.token();
  await stopped.stop();
  const other = await startTestServer({
    databaseUrl: server.databaseUrl,
    oidc: { ...oidc, issuer: stopped.issuer },
    logger,
  });
  onTestFinished(other.close);
  const { status, errors } = await clientFor(other.url, token).send(VIEWER);
  expect([status, errors[0].extensions.code]).toEqual([503, "UNAVAILABLE"]);
  expect(await other.admin.run(VIEWER)).toEqual({ viewer: { name: "admin" } });
  expect(log()).toContain("ECONNREFUSED");
  expect(log()).not.toContain(token.split(".")[2]);
});

test("no token reaches the log or the audit trail", async () => {
  const good = await provider.token({ groups: ["checkout"] });
  const tokens = [good, ...(await Promise.all(REFUSED.map(([, make]) => make())))];
  for (const token of tokens) await as(token).send(VIEWER);
  await clientFor(server.url, good, { "x-request-id": "the-last-one" }).fields("logs");
  const trail = await until("the audit trail is written", async () => {
    const text = JSON.stringify(await server.admin.fields("dt.system.events"));
    return text.includes("the-last-one") ? text : undefined;
  });
  expect(trail).toContain("The access token has expired.");
  expect(log()).toContain("oidc:dashboard");
  const secrets = [ADMIN_TOKEN, ...tokens.flatMap((token) => token.split(".")).filter((part) => part.length > 10)];
  expect(secrets.filter((secret) => (log() + trail).includes(secret))).toEqual([]);
});
