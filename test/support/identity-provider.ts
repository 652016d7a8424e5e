import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import Provider from "oidc-provider";
import { vi } from "vitest";

export const AUDIENCE = "urn:pail";
export const CLIENT = { id: "dashboard", secret: "client-secret-of-the-dashboard" };
export const PUBLIC_CLIENT_ID = "console";

export type SigningKey = Awaited<ReturnType<typeof newKey>>;

export async function newKey(alg = "RS256") {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
  const kid = randomUUID();
  return { alg, kid, privateKey, publicKey, jwk: { ...(await exportJWK(privateKey)), kid, alg, use: "sig" } };
}

/** oidc-provider on loopback. It signs with the first of its keys. */
export async function startProvider(...initialKeys: SigningKey[]) {
  const requests: string[] = [];
  let keys = initialKeys;
  let handler: RequestListener;
  let next = { claims: {}, seconds: 600 };
  let publicRedirectUri = "http://127.0.0.1/unused";
  const server = createServer((request, response) => {
    requests.push(request.url!);
    // No connection outlives a stop.
    handler(request, response.setHeader("connection", "close"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const issuer = `http://127.0.0.1:${port}`;
  const redirectUri = `${issuer}/callback`;

  function useKeys(...newKeys: SigningKey[]) {
    keys = newKeys;
    // It warns that its memory store and its forms are not for production.
    const warnings = vi.spyOn(console, "warn").mockImplementation(() => {});
    handler = new Provider(issuer, {
      jwks: { keys: keys.map(({ jwk }) => jwk) },
      cookies: { keys: ["cookie-key"] },
      clients: [
        {
          client_id: CLIENT.id,
          client_secret: CLIENT.secret,
          grant_types: ["client_credentials", "authorization_code"],
          redirect_uris: [redirectUri],
          id_token_signed_response_alg: keys[0]!.alg as any,
        },
        {
          client_id: PUBLIC_CLIENT_ID,
          token_endpoint_auth_method: "none",
          grant_types: ["authorization_code", "refresh_token"],
          redirect_uris: [publicRedirectUri],
          id_token_signed_response_alg: keys[0]!.alg as any,
        },
      ],
      clientBasedCORS: (_, origin) => origin === new URL(publicRedirectUri).origin,
      issueRefreshToken: (_, client) => client.clientId === PUBLIC_CLIENT_ID,
      features: {
        clientCredentials: { enabled: true },
        resourceIndicators: {
          enabled: true,
          getResourceServerInfo: (_, audience) => ({
            audience,
            scope: "api",
            accessTokenFormat: "jwt",
            jwt: { sign: { alg: keys[0]!.alg as any, kid: keys[0]!.kid } },
          }),
        },
      },
      findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
      extraTokenClaims: () => next.claims,
      ttl: {
        ClientCredentials: () => next.seconds,
        AccessToken: 600,
        IdToken: 600,
        RefreshToken: 600,
        Grant: 600,
        Session: 600,
        Interaction: 600,
      },
    }).callback();
    warnings.mockRestore();
  }
  useKeys(...keys);

  async function exchange(parameters: Record<string, string>): Promise<any> {
    const response = await fetch(`${issuer}/token`, {
      method: "POST",
      headers: { authorization: `Basic ${btoa(`${CLIENT.id}:${CLIENT.secret}`)}` },
      body: new URLSearchParams(parameters),
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  /** By the client credentials grant. */
  async function token(claims: object = {}, { audience = AUDIENCE, seconds = 600 } = {}): Promise<string> {
    next = { claims, seconds };
    return (await exchange({ grant_type: "client_credentials", resource: audience, scope: "api" })).access_token;
  }

  /** By the authorization code grant, through the provider's login and consent forms. */
  async function logIn(login: string, claims: object = {}): Promise<{ access_token: string; id_token: string }> {
    next = { claims, seconds: 600 };
    const verifier = randomUUID() + randomUUID();
    const cookies = new Map<string, string>();
    const prompts = ["login", "consent"];
    let url = `${issuer}/auth?${new URLSearchParams({
      client_id: CLIENT.id,
      response_type: "code",
      scope: "openid api",
      resource: AUDIENCE,
      redirect_uri: redirectUri,
      code_challenge: createHash("sha256").update(verifier).digest("base64url"),
      code_challenge_method: "S256",
    })}`;
    while (!url.startsWith(redirectUri)) {
      const body = url.includes("/interaction/") ? new URLSearchParams({ prompt: prompts.shift()!, login }) : undefined;
      const headers = { cookie: [...cookies.values()].join("; ") };
      const response = await fetch(url, { method: body ? "POST" : "GET", body, headers, redirect: "manual" });
      for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split("=")[0]!, cookie.split(";")[0]!);
      const location = response.headers.get("location");
      if (!location) throw new Error(await response.text());
      url = new URL(location, issuer).href;
    }
    const code = new URL(url).searchParams.get("code")!;
    const grant = { grant_type: "authorization_code", code, code_verifier: verifier, redirect_uri: redirectUri };
    return exchange({ ...grant, resource: AUDIENCE });
  }

  /** A token that the provider would not issue, though by default it bears the provider's signature. */
  function craft(
    claims: object,
    header: object = {},
    key: SigningKey["privateKey"] | Uint8Array = keys[0]!.privateKey,
  ) {
    return new SignJWT({ iss: issuer, aud: AUDIENCE, sub: "crafted", exp: Date.now() / 1000 + 600, ...claims })
      .setProtectedHeader({ alg: keys[0]!.alg, kid: keys[0]!.kid, ...header })
      .sign(key);
  }

  return {
    issuer,
    requests,
    token,
    logIn,
    craft,
    useKeys,
    /** Lets a page at this address sign users in, with PKCE and no secret. Their tokens get these claims. */
    allowBrowserSignIn(address: string, claims: object) {
      publicRedirectUri = address;
      next = { claims, seconds: 600 };
      useKeys(...keys);
    },
    answerWith(listener: RequestListener) {
      handler = listener;
    },
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
    restart: () => once(server.listen(port, "127.0.0.1"), "listening"),
  };
}
