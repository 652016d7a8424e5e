import type { Credentials } from "../api/client.js";
import type { SignOnSettings } from "./page-settings.js";
import type { SignOnClient } from "./sign-on.js";
import { type Tokens, tokenStore } from "./token-store.js";

/** The code for single sign-on is loaded only when it is used. */
export async function loadSignOnClient(settings: SignOnSettings): Promise<SignOnClient> {
  return new (await import("./sign-on.js")).SignOnClient(settings);
}

/** The credentials of one sign-in. It renews an expired access token if it can, and otherwise ends the sign-in. */
export class Authenticator implements Credentials {
  #tokens: Tokens;
  #renewal: Promise<boolean> | undefined;
  readonly #signOn: SignOnSettings | undefined;
  readonly reject: (reason: string) => void;

  constructor(tokens: Tokens, signOn: SignOnSettings | undefined, onRejected: (reason: string) => void) {
    this.#tokens = tokens;
    this.#signOn = signOn;
    this.reject = onRejected;
  }

  get token(): string {
    return this.#tokens.accessToken;
  }

  /** A refresh token may work only once, so requests that fail together share one renewal. */
  async renew(refusedToken: string): Promise<boolean> {
    if (refusedToken !== this.token) return true;
    this.#renewal ??= this.#refresh().finally(() => {
      this.#renewal = undefined;
    });
    return this.#renewal;
  }

  async #refresh(): Promise<boolean> {
    const { refreshToken } = this.#tokens;
    if (!this.#signOn || refreshToken === undefined) return false;
    const renewed = await (await loadSignOnClient(this.#signOn)).refresh(refreshToken).catch(() => undefined);
    // The user may have signed out in the meantime.
    if (!renewed || tokenStore.read()?.accessToken !== this.token) return false;
    this.#tokens = renewed;
    tokenStore.save(renewed);
    return true;
  }
}
