import type { VNode } from "preact";
import { useOperation } from "../api/hooks.js";
import { OwnStatementsQuery } from "../generated/operations.js";
import { useViewer } from "../session/viewer.js";
import { StatementList } from "../ui/statements.js";
import { EmptyState, Loaded } from "../ui/states.js";

/** The statements that apply to the user who is signed in. Everyone may see these. */
export function OwnAccessTab(): VNode {
  const { name, groups } = useViewer();
  const query = useOperation(OwnStatementsQuery, {}, { refetchOnWindowFocus: true });
  return (
    <div class="page stack">
      <div class="page-heading">
        <h2>
          <bdi>{name}</bdi>
        </h2>
        <p>
          <span class="muted">{groups.length === 0 ? "In no group" : "Member of "}</span>
          {groups.map((group) => (
            <bdi key={group} class="tag">
              {group}
            </bdi>
          ))}
        </p>
      </div>
      <Loaded query={query}>
        {({ effectivePermissions }) =>
          effectivePermissions.length === 0 ? (
            <EmptyState title="No policy applies to you">
              <p>To get access, ask an administrator to add you to a group that has a policy bound to it.</p>
            </EmptyState>
          ) : (
            <>
              <p class="muted">These statements apply to you, with their parameters and boundaries filled in.</p>
              <StatementList statements={effectivePermissions} />
            </>
          )
        }
      </Loaded>
    </div>
  );
}
