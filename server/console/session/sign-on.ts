/** Signs in at the OpenID provider, as a public client, with the authorization code flow and PKCE. */
import * as oauth from "oauth4webapi";
import type { SignOnSettings } from "./page-settings.js";
import type { Tokens } from "./token-store.js";

const PENDING_KEY = "pail.signOn";

/** What must survive the visit to the provider. */
interface PendingSignOn {
  state: string;
  codeVerifier: string;
  /** The part of the address after `#`, to which the user returns. */
  returnTo: string;
}

export class SignOnClient {
  readonly #settings: SignOnSettings;
  readonly #client: oauth.Client;
  readonly #redirectUri = location.origin + location.pathname;
  readonly #loginParameters: URLSearchParams;
  readonly #requestOptions: Pick<
    oauth.TokenEndpointRequestOptions,
    "additionalParameters" | typeof oauth.allowInsecureRequests
  >;

  constructor(settings: SignOnSettings) {
    this.#settings = settings;
    this.#client = { client_id: settings.clientId };
    this.#loginParameters = new URLSearchParams(settings.loginParameters);
    this.#requestOptions = {
      // The server accepts an issuer without TLS only on loopback.
      [oauth.allowInsecureRequests]: settings.issuer.startsWith("http:"),
      // RFC 8707 asks for the resource in the token request too.
      additionalParameters: [...this.#loginParameters].filter(([name]) => name === "resource"),
    };
  }

  /** Leaves for the provider's login page. */
  async start(): Promise<void> {
    const { authorization_endpoint: endpoint = "" } = await this.#discover();
    if (!/^https?:/.test(endpoint)) throw new Error("The identity provider names no authorization endpoint.");
    const pending: PendingSignOn = {
      state: oauth.generateRandomState(),
      codeVerifier: oauth.generateRandomCodeVerifier(),
      returnTo: location.hash,
    };
    const parameters = {
      scope: "openid",
      ...Object.fromEntries(this.#loginParameters),
      client_id: this.#settings.clientId,
      response_type: "code",
      redirect_uri: this.#redirectUri,
      state: pending.state,
      code_challenge: await oauth.calculatePKCECodeChallenge(pending.codeVerifier),
      code_challenge_method: "S256",
    };
    const url = new URL(endpoint);
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    sessionStorage.setItem(PENDING_KEY, JSON.stringify(pending));
    location.assign(url);
  }

  /** Exchanges the code in the address for tokens, and returns the address to what it was before `start`. */
  async finish(): Promise<Tokens> {
    const answer = new URLSearchParams(location.search);
    const pending: PendingSignOn | null = JSON.parse(sessionStorage.getItem(PENDING_KEY) ?? "null");
    sessionStorage.removeItem(PENDING_KEY);
    history.replaceState(null, "", location.pathname + (pending?.returnTo ?? ""));
    if (!pending) throw new Error("This sign-in was not started in this tab. Try again.");
    const provider = await this.#discover();
    try {
      const response = await oauth.authorizationCodeGrantRequest(
        provider,
        this.#client,
        oauth.None(),
        oauth.validateAuthResponse(provider, this.#client, answer, pending.state),
        this.#redirectUri,
        pending.codeVerifier,
        this.#requestOptions,
      );
      const tokens = await oauth.processAuthorizationCodeResponse(provider, this.#client, response);
      return { accessToken: tokens.access_token, refreshToken: tokens.refresh_token };
    } catch (error) {
      throw new Error(`Sign-in at the identity provider failed: ${reasonOf(error)}`);
    }
  }

  async refresh(refreshToken: string): Promise<Tokens> {
    const provider = await this.#discover();
    const response = await oauth.refreshTokenGrantRequest(
      provider,
      this.#client,
      oauth.None(),
      refreshToken,
      this.#requestOptions,
    );
    const tokens = await oauth.processRefreshTokenResponse(provider, this.#client, response);
    return { accessToken: tokens.access_token, refreshToken: tokens.refresh_token ?? refreshToken };
  }

  async #discover(): Promise<oauth.AuthorizationServer> {
    const issuer = new URL(this.#settings.issuer);
    try {
      const response = await oauth.discoveryRequest(issuer, this.#requestOptions);
      const provider = await oauth.processDiscoveryResponse(issuer, response);
      return { ...provider, token_endpoint: this.#settings.tokenUrl ?? provider.token_endpoint };
    } catch (error) {
      throw new Error(`The identity provider at ${issuer.host} cannot be used: ${reasonOf(error)}`);
    }
  }
}

function reasonOf(error: unknown): string {
  if (error instanceof oauth.AuthorizationResponseError || error instanceof oauth.ResponseBodyError)
    return error.error_description ?? error.error;
  return error instanceof Error ? error.message : String(error);
}
