import type { VNode } from "preact";
import { exploreHref } from "../explore/explore-state.js";
import { BUCKET_FIELD } from "../explore/field-filters.js";
import { useViewer } from "../session/viewer.js";
import { Icon } from "../ui/icons.js";

interface ViewAsLinkProps {
  user: string;
  table?: string;
  bucket?: string;
  /** Whether the link's text names the user. Its name for screen readers always does. */
  showsName?: boolean;
}

/** Opens Explore with another user's access. It is left out for someone who may not do that. */
export function ViewAsLink({ user, table, bucket, showsName }: ViewAsLinkProps): VNode | null {
  if (!useViewer().can("pail:identities:impersonate")) return null;
  const filters = bucket === undefined ? [] : [{ field: BUCKET_FIELD, operator: "is" as const, value: bucket }];
  return (
    <a
      class={showsName ? "button small" : "button quiet small"}
      href={exploreHref({ viewAs: user, table, filters })}
      aria-label={`View as ${user}`}
    >
      <Icon name="eye" /> View as {showsName && <bdi class="truncate">{user}</bdi>}
    </a>
  );
}
