import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { createAccessTokenVerifier } from "../../server/services/auth/oidc.js";
import { AUDIENCE, newKey, startProvider } from "../support/identity-provider.js";

const [oldKey, nextKey] = await Promise.all([newKey(), newKey()]);
let provider: Awaited<ReturnType<typeof startProvider>>;

const verifier = (more = {}) => createAccessTokenVerifier({ issuer: provider.issuer, audience: AUDIENCE, ...more });
const wait = (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);
const fetches = (path: string) => provider.requests.filter((url) => url.includes(path)).length;
const SIGNED_ON = { name: "oidc:dashboard" };

beforeEach(async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  provider = await startProvider(oldKey);
});
afterEach(async () => {
  vi.useRealTimers();
  await provider.stop();
});

test.each(["PS256", "ES256", "EdDSA"])("takes a provider that signs with %s", async (alg) => {
  provider.useKeys(await newKey(alg));
  expect(await verifier()(await provider.token())).toMatchObject(SIGNED_ON);
});

test("follows a rotation, and drops a withdrawn key within five minutes", async () => {
  const verify = verifier();
  const before = await provider.token();
  await verify(before);
  provider.useKeys(nextKey, oldKey);
  wait(3);
  const after = await provider.token();
  expect(await verify(after)).toMatchObject(SIGNED_ON);
  expect(await verify(before)).toMatchObject(SIGNED_ON);
  provider.useKeys(nextKey);
  wait(301);
  await expect(verify(before)).rejects.toThrow("not signed with one of the identity provider's keys");
  expect(await verify(after)).toMatchObject(SIGNED_ON);
});

test("tries each key of a rotation for a token without a key id", async () => {
  provider.useKeys(nextKey, oldKey);
  const verify = verifier();
  const signed = (key: any, claims = {}) => provider.craft(claims, { kid: undefined }, key.privateKey);
  expect(await verify(await signed(oldKey))).toMatchObject({ name: "oidc:crafted" });
  await expect(verify(await signed(oldKey, { aud: "other" }))).rejects.toThrow("another audience");
  await expect(verify(await signed(await newKey()))).rejects.toThrow("not signed with one of");
});

test("unknown key ids do not each cost the provider a request", async () => {
  const verify = verifier();
  for (let index = 0; index < 20; index++) {
    const token = await provider.craft({}, { kid: `unknown-${index}` });
    await expect(verify(token)).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  }
  expect([fetches("openid-configuration"), fetches("jwks")]).toEqual([1, 1]);
});

test("a given JWKS URL needs no discovery", async () => {
  expect(await verifier({ jwksUrl: `${provider.issuer}/jwks` })(await provider.token())).toMatchObject(SIGNED_ON);
  expect(fetches("openid-configuration")).toBe(0);
});

test("is unavailable while the provider is down, and recovers", async () => {
  const verify = verifier();
  const token = await provider.token();
  await provider.stop();
  await expect(verify(token)).rejects.toMatchObject({ code: "UNAVAILABLE", cause: { code: "ECONNREFUSED" } });
  await provider.restart();
  wait(3);
  expect(await verify(token)).toMatchObject(SIGNED_ON);
});

test("known keys outlast an outage for five minutes, whatever others send meanwhile", async () => {
  const verify = verifier();
  const token = await provider.token();
  await verify(token);
  await provider.stop();
  wait(60);
  await expect(verify(await provider.craft({}, { kid: "unknown" }))).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(await verify(token)).toMatchObject(SIGNED_ON);
  wait(241);
  await expect(verify(token)).rejects.toMatchObject({ code: "UNAVAILABLE" });
});

test.each([
  ["an error page", () => [500, "<html>"], "no discovery document with a jwks_uri (HTTP 500)"],
  ["no key set", (issuer: string) => [200, JSON.stringify({ issuer })], "no discovery document with a jwks_uri"],
  ["another issuer", (issuer: string) => [200, JSON.stringify({ issuer: "other", jwks_uri: issuer })], '"other"'],
  ["keys that are none", (issuer: string) => [200, JSON.stringify({ issuer, jwks_uri: issuer })], "malformed"],
  ["inline keys", (issuer: string) => [200, JSON.stringify({ issuer, jwks_uri: "data:,{}" })], "not an https URL"],
])("a provider that answers with %s is unavailable, and is not asked again at once", async (_, answer, cause) => {
  const verify = verifier();
  const token = await provider.token();
  const [status, body] = answer(provider.issuer);
  provider.answerWith((_request, response) => response.writeHead(Number(status)).end(body));
  for (let index = 0; index < 3; index++) {
    const failure = { code: "UNAVAILABLE", cause: { message: expect.stringContaining(cause) } };
    await expect(verify(token)).rejects.toMatchObject(failure);
  }
  expect(fetches("openid-configuration")).toBe(1);
});
