/** The frame around every page: the navigation, the user, and the page that the address names. */
import type { ComponentType, VNode } from "preact";
import { useEffect, useErrorBoundary, useMemo } from "preact/hooks";
import { useOperation } from "../api/hooks.js";
import { ExplorePage } from "../explore/explore-page.js";
import { ViewerQuery } from "../generated/operations.js";
import { Viewer, ViewerContext } from "../session/viewer.js";
import { Icon, Logo } from "../ui/icons.js";
import { lazyComponent } from "../ui/lazy-component.js";
import { EmptyState, ErrorState, Loading, Notice } from "../ui/states.js";
import { href, type Route, useRoute } from "./route.js";

interface Page {
  path: string;
  title: string;
  component: ComponentType<{ route: Route }>;
  isOffered?(viewer: Viewer): boolean;
}

const PAGES: readonly Page[] = [
  { path: "explore", title: "Explore", component: ExplorePage },
  {
    path: "policies",
    title: "Policies",
    component: lazyComponent(async () => (await import("../policies/policies-page.js")).PoliciesPage),
    isOffered: (viewer) => viewer.can("iam:policies:read") || viewer.can("iam:boundaries:read"),
  },
  {
    path: "access",
    title: "Access",
    component: lazyComponent(async () => (await import("../access/access-page.js")).AccessPage),
  },
  {
    path: "buckets",
    title: "Buckets",
    component: lazyComponent(async () => (await import("../buckets/buckets-page.js")).BucketsPage),
  },
];

export function Shell({ onSignOut }: { onSignOut(): void }): VNode {
  const route = useRoute();
  const { data, error, refetch } = useOperation(ViewerQuery, {}, { refetchOnWindowFocus: true });
  const viewer = useMemo(() => data && new Viewer(data), [data]);
  const page = PAGES.find(({ path }) => path === route.path);
  useEffect(() => {
    document.title = page ? `${page.title} · Pail` : "Pail";
  }, [page]);
  const offered = viewer ? PAGES.filter(({ isOffered }) => isOffered?.(viewer) ?? true) : [];

  return (
    <div class="shell">
      <header class="top-bar">
        <a class="brand" href={href("explore")}>
          <Logo /> Pail
        </a>
        <nav aria-label="Pages">
          {offered.map(({ path, title }) => (
            <a key={path} href={href(path)} aria-current={path === route.path ? "page" : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {/* With `opener`, the new tab gets a copy of this tab's storage, where GraphiQL finds the token. */}
        {/* biome-ignore lint/security/noBlankTarget: GraphiQL is served by the same server. */}
        <a class="quiet-link" href="../graphql#console" target="_blank" rel="opener">
          GraphiQL <Icon name="external" />
        </a>
        {viewer && (
          <span class="viewer truncate" title={`Groups: ${viewer.groups.join(", ") || "none"}`}>
            <Icon name="user" /> <bdi>{viewer.name}</bdi>
          </span>
        )}
        <button type="button" class="quiet" onClick={onSignOut}>
          Sign out
        </button>
      </header>
      <main>
        {viewer?.signOnWarning && <Notice tone="warning">{viewer.signOnWarning}</Notice>}
        {viewer ? (
          <ViewerContext.Provider value={viewer}>
            <PageContent key={route.path} page={page} isOffered={offered.some((each) => each === page)} route={route} />
          </ViewerContext.Provider>
        ) : error ? (
          <ErrorState error={error} onRetry={refetch} />
        ) : (
          <Loading />
        )}
      </main>
    </div>
  );
}

function PageContent({ page, isOffered, route }: { page?: Page; isOffered: boolean; route: Route }): VNode {
  const [crash, recover] = useErrorBoundary(reportError);
  if (crash) return <ErrorState error={crash} onRetry={recover} />;
  if (page && isOffered) return <page.component route={route} />;
  return (
    <EmptyState title={page ? `Your permissions do not include ${page.title}` : "There is no such page"}>
      <a href={href("explore")}>Go to Explore</a>
    </EmptyState>
  );
}
