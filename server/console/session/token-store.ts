/** GraphiQL reads this key too, when the console opens it. */
const TOKEN_KEY = "pail.token";
const REFRESH_TOKEN_KEY = "pail.refreshToken";

export interface Tokens {
  accessToken: string;
  refreshToken?: string;
}

/**
 * Keeps the user's token. Each tab has its own, so that two tabs can show two users. Only a token that the user asks to
 * remember is shared with new tabs, and outlives the browser.
 */
export const tokenStore = {
  read(): Tokens | undefined {
    const accessToken = sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);
    if (accessToken === null) return undefined;
    sessionStorage.setItem(TOKEN_KEY, accessToken);
    return { accessToken, refreshToken: sessionStorage.getItem(REFRESH_TOKEN_KEY) ?? undefined };
  },

  save({ accessToken, refreshToken }: Tokens, remember = false): void {
    sessionStorage.setItem(TOKEN_KEY, accessToken);
    if (refreshToken === undefined) sessionStorage.removeItem(REFRESH_TOKEN_KEY);
    else sessionStorage.setItem(REFRESH_TOKEN_KEY, refreshToken);
    if (remember) localStorage.setItem(TOKEN_KEY, accessToken);
  },

  /** Calls `listener` when another tab forgets the remembered token that this tab uses too. */
  onForgotten(listener: () => void): void {
    addEventListener("storage", ({ key, oldValue, newValue }) => {
      if (key === TOKEN_KEY && newValue === null && oldValue === sessionStorage.getItem(TOKEN_KEY)) listener();
    });
  },

  clear(): void {
    if (localStorage.getItem(TOKEN_KEY) === sessionStorage.getItem(TOKEN_KEY)) localStorage.removeItem(TOKEN_KEY);
    sessionStorage.removeItem(TOKEN_KEY);
    sessionStorage.removeItem(REFRESH_TOKEN_KEY);
  },
};

/** If the address is a `#token=…` link, saves its token and removes it from the address. Returns whether it was one. */
export function takeTokenFromAddress(): boolean {
  const accessToken = location.hash.startsWith("#token=") && new URLSearchParams(location.hash.slice(1)).get("token");
  if (!accessToken) return false;
  history.replaceState(null, "", location.pathname);
  tokenStore.save({ accessToken });
  return true;
}
