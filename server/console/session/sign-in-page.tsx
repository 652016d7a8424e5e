import { useMutation } from "@tanstack/preact-query";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Checkbox, TextField } from "../ui/fields.js";
import { Logo } from "../ui/icons.js";
import { ErrorNotice, Notice } from "../ui/states.js";
import { loadSignOnClient } from "./authenticator.js";
import type { SignOnSettings } from "./page-settings.js";

interface SignInProps {
  signOn: SignOnSettings | undefined;
  /** Why the last sign-in failed or ended. */
  problem: string | undefined;
  onToken(token: string, remember: boolean): void;
}

export function SignInPage({ signOn, problem, onToken }: SignInProps): VNode {
  const [token, setToken] = useState("");
  const [remember, setRemember] = useState(false);
  const leave = useMutation({
    mutationFn: async (settings: SignOnSettings) => (await loadSignOnClient(settings)).start(),
  });
  return (
    <main class="sign-in">
      <form
        class="card stack"
        onSubmit={(event) => {
          event.preventDefault();
          onToken(token.trim().replace(/^Bearer\s+/i, ""), remember);
        }}
      >
        <h1>
          <Logo /> Sign in to Pail
        </h1>
        {leave.error ? <ErrorNotice error={leave.error} /> : problem && <Notice tone="danger">{problem}</Notice>}
        {signOn && (
          <>
            <button type="button" class="primary" disabled={leave.isPending} onClick={() => leave.mutate(signOn)}>
              Sign in with {new URL(signOn.issuer).hostname}
            </button>
            <p class="divider">or</p>
          </>
        )}
        <TextField
          label="Token"
          type="password"
          value={token}
          onChange={setToken}
          required
          autofocus={!signOn}
          hint="A new server prints the admin token when it first starts. Anyone else gets a token from an administrator."
        />
        <Checkbox label="Stay signed in on this browser" checked={remember} onChange={setRemember} />
        <button type="submit" class={signOn ? undefined : "primary"}>
          Sign in
        </button>
      </form>
    </main>
  );
}
