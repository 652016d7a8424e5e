import type { VNode } from "preact";
import { useViewer } from "../session/viewer.js";
import { href } from "../shell/route.js";

export interface StatementSource {
  /** Null if the server hides the text from this user. */
  text: string | null;
  policy: string;
  line: number;
  group?: string | null;
  boundary?: string | null;
}

/** Says where a statement comes from, with links for a user who may read policies. */
export function StatementOrigin({ statement }: { statement: StatementSource }): VNode {
  const { policy, line, group, boundary } = statement;
  const viewer = useViewer();
  const link = (kind: string, name: string, isReadable: boolean): VNode =>
    isReadable ? <a href={href("policies", { [kind]: name })}>{name}</a> : <bdi>{name}</bdi>;
  return (
    <span class="muted">
      {link("policy", policy, viewer.can("iam:policies:read"))}, line {line}
      {group && (
        <>
          , bound to <bdi>{group}</bdi>
        </>
      )}
      {boundary && <>, within {link("boundary", boundary, viewer.can("iam:boundaries:read"))}</>}
    </span>
  );
}

export function StatementList({ statements }: { statements: readonly StatementSource[] }): VNode {
  return (
    <ul class="statements">
      {statements.map((statement, index) => (
        <li key={index}>
          {statement.text === null ? <em>The text of this statement is hidden.</em> : <code>{statement.text}</code>}
          <StatementOrigin statement={statement} />
        </li>
      ))}
    </ul>
  );
}
