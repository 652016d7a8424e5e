import type { VNode } from "preact";
import { useAccount } from "../account/use-account.js";
import { useViewer, type Viewer } from "../session/viewer.js";
import { href, type Route } from "../shell/route.js";
import { Loaded } from "../ui/states.js";
import { GroupsTab } from "./groups-tab.js";
import { MatrixTab } from "./matrix-tab.js";
import { OwnAccessTab } from "./own-access-tab.js";
import { TokensTab } from "./tokens-tab.js";
import { UsersTab } from "./users-tab.js";

const TABS = [
  { name: "matrix", title: "Who can read what", isOffered: (viewer: Viewer) => viewer.canReadBindings },
  { name: "users", title: "Users", isOffered: (viewer: Viewer) => viewer.can("pail:identities:read") },
  { name: "groups", title: "Groups", isOffered: (viewer: Viewer) => viewer.can("pail:identities:read") },
  { name: "own", title: "Your access", isOffered: () => true },
  {
    name: "tokens",
    title: "Tokens",
    isOffered: (viewer: Viewer) => viewer.isLocal || viewer.can("pail:identities:read"),
  },
] as const;

export function AccessPage({ route: { params } }: { route: Route }): VNode {
  const viewer = useViewer();
  const query = useAccount();
  const tabs = TABS.filter(({ isOffered }) => isOffered(viewer));
  const tab = (tabs.find(({ name }) => name === params.get("tab")) ?? tabs[0])?.name;
  return (
    <>
      <h1 class="visually-hidden">Access</h1>
      <nav class="tabs" aria-label="Access">
        {tabs.map(({ name, title }) => (
          <a key={name} href={href("access", { tab: name })} aria-current={name === tab ? "page" : undefined}>
            {title}
          </a>
        ))}
      </nav>
      {/* A refresh that fails must not close a dialog, which may hold the only copy of a new token. */}
      <Loaded query={{ ...query, error: tab === "matrix" || !query.data ? query.error : null }}>
        {(account) => (
          <>
            {tab === "matrix" && <MatrixTab account={account} />}
            {tab === "users" && <UsersTab account={account} />}
            {tab === "groups" && <GroupsTab account={account} selected={params.get("group")} />}
            {tab === "own" && <OwnAccessTab />}
            {tab === "tokens" && <TokensTab account={account} selected={params.get("user")} />}
          </>
        )}
      </Loaded>
    </>
  );
}
