/** The console's entry point. It finds out who is signing in, and starts afresh whenever that changes. */
import { QueryClientProvider } from "@tanstack/preact-query";
import { render, type VNode } from "preact";
import { ApiClient } from "./api/client.js";
import { ApiContext, createQueryClient } from "./api/hooks.js";
import { Authenticator, loadSignOnClient } from "./session/authenticator.js";
import { readPageSettings } from "./session/page-settings.js";
import { SignInPage } from "./session/sign-in-page.js";
import { takeTokenFromAddress, tokenStore } from "./session/token-store.js";
import { Shell } from "./shell/shell.js";

const { signOn } = readPageSettings();
const root = document.getElementById("root") as HTMLElement;
let currentAuthenticator: Authenticator | undefined;

/** Replaces the whole page and its cache, so that nothing of one user is left for the next. */
function show(page: VNode): void {
  render(null, root);
  render(<QueryClientProvider client={createQueryClient()}>{page}</QueryClientProvider>, root);
}

function showSignIn(problem?: string): void {
  currentAuthenticator = undefined;
  document.title = "Sign in · Pail";
  const signIn = (accessToken: string, remember: boolean): void => {
    tokenStore.save({ accessToken }, remember);
    start();
  };
  show(<SignInPage signOn={signOn} problem={problem} onToken={signIn} />);
}

function start(): void {
  const tokens = tokenStore.read();
  if (!tokens) {
    showSignIn();
    return;
  }
  const signOut = (problem?: string): void => {
    // A request of an earlier sign-in may be refused after the next one has begun.
    if (currentAuthenticator !== authenticator) return;
    tokenStore.clear();
    showSignIn(problem);
  };
  const authenticator = new Authenticator(tokens, signOn, signOut);
  currentAuthenticator = authenticator;
  const signOutAndForget = (): void => {
    signOut();
    // Unsaved drafts are kept when a token expires, but not when the user leaves on purpose.
    sessionStorage.clear();
    history.replaceState(null, "", location.pathname);
  };
  show(
    <ApiContext.Provider value={new ApiClient(authenticator)}>
      <Shell onSignOut={signOutAndForget} />
    </ApiContext.Provider>,
  );
}

tokenStore.onForgotten(() => currentAuthenticator?.reject("You were signed out in another tab."));
addEventListener("hashchange", () => takeTokenFromAddress() && start());

if (signOn && new URLSearchParams(location.search).has("state")) {
  loadSignOnClient(signOn)
    .then((client) => client.finish())
    .then((tokens) => tokenStore.save(tokens))
    .then(start, (error: Error) => showSignIn(error.message));
} else {
  takeTokenFromAddress();
  start();
}
