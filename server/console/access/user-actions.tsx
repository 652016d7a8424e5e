import type { VNode } from "preact";
import { useViewer } from "../session/viewer.js";
import { href } from "../shell/route.js";
import { ViewAsLink } from "./view-as-link.js";

interface UserActionsProps {
  user: string;
  onEdit(): void;
  /** Without it, the row has no Delete button. */
  onDelete?(): void;
}

/** The last cell of a user's row in a table. */
export function UserActions({ user, onEdit, onDelete }: UserActionsProps): VNode {
  const canWrite = useViewer().can("pail:identities:write");
  return (
    <td class="row-actions">
      <ViewAsLink user={user} />
      <a class="button quiet small" href={href("access", { tab: "tokens", user })}>
        Tokens
      </a>
      {canWrite && (
        <button type="button" class="quiet small" onClick={onEdit}>
          Edit groups
        </button>
      )}
      {canWrite && onDelete && (
        <button type="button" class="quiet small" onClick={onDelete}>
          Delete
        </button>
      )}
    </td>
  );
}
