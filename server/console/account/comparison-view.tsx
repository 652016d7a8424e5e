/** Shows the prover's verdicts, each with examples that the evaluator has confirmed. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../core/printable.js";
import { describeRequest } from "../../policy/analysis/describe-request.js";
import type { AccessComparison, DiffVerdict } from "../../policy/analysis/diff/compare.js";
import type { SubjectComparison } from "../../policy/analysis/diff/diff.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { formatNumber, formatTime, plural } from "../ui/format.js";
import { Notice } from "../ui/states.js";

const VERDICTS: Readonly<Record<DiffVerdict, [tone: string, text: string]>> = {
  equal: ["none", "No change"],
  wider: ["warning", "Gains access"],
  narrower: ["info", "Loses access"],
  incomparable: ["warning", "Gains and loses access"],
  unknown: ["error", "Could not be decided"],
};

/** `printable` leaves no NUL in a name, so a NUL can mark where a name starts and ends. */
const NAME_MARK = "\0";
const FIRST_EXAMPLES = 3;
const FIRST_SUBJECTS = 20;
/** An example's time is worth naming only if it is not about now. */
const ABOUT_NOW_MILLISECONDS = 120_000;

export function SubjectList({ subjects }: { subjects: readonly SubjectComparison[] }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  if (subjects.length === 0) return <Notice tone="success">Nobody gains or loses access.</Notice>;
  const hasGroups = subjects.some(({ kind }) => kind === "group");
  // Users whose examples are the same share one entry.
  const entries = [
    ...Map.groupBy(subjects, (subject) =>
      subject.kind === "group" ? subject : JSON.stringify([subject.verdict, subject.gained, subject.lost]),
    ).values(),
  ];
  return (
    <>
      <p class="hint">Each line is an example. The same change can also apply to other records and buckets.</p>
      {entries.slice(0, showsAll ? undefined : FIRST_SUBJECTS).map((entry) => {
        const [first] = entry as [SubjectComparison];
        const kind = first.kind === "group" ? "Group" : entry.length > 1 ? "Users" : "User";
        const names = entry.map(({ name }) => name).join(", ");
        return (
          <ComparisonView
            key={`${kind} ${names}`}
            comparison={first}
            isCollapsed={hasGroups && first.kind === "user"}
            title={
              <>
                <span class="muted">{kind}</span> <bdi>{names}</bdi>
              </>
            }
          />
        );
      })}
      {!showsAll && entries.length > FIRST_SUBJECTS && (
        <button type="button" onClick={() => setShowsAll(true)}>
          Show {formatNumber(entries.length - FIRST_SUBJECTS)} more
        </button>
      )}
    </>
  );
}

interface ComparisonViewProps {
  title: ComponentChildren;
  comparison: AccessComparison;
  isCollapsed?: boolean;
}

export function ComparisonView({
  title,
  comparison: { verdict, gained, lost },
  isCollapsed,
}: ComparisonViewProps): VNode {
  const [tone, text] = VERDICTS[verdict];
  return (
    <details class="comparison" open={!isCollapsed}>
      <summary>
        <span class="strong">{title}</span> <span class={`badge ${tone}`}>{text}</span>
      </summary>
      {verdict === "unknown" && <p>The prover could neither find an example nor rule one out, so access may change.</p>}
      <Examples direction="gained" examples={gained} />
      <Examples direction="lost" examples={lost} />
    </details>
  );
}

function Examples({ direction, examples }: { direction: "gained" | "lost"; examples: readonly DiffExample[] }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  // Several statements often give the same example, which is then shown once with all of them.
  const entries = [...Map.groupBy(examples, describeExample)];
  return (
    <ul class={`examples ${direction}`}>
      {entries.slice(0, showsAll ? undefined : FIRST_EXAMPLES).map(([description, alike]) => (
        <li key={description}>
          <span class="direction">{direction === "gained" ? "Gains" : "Loses"}</span>
          <div>
            {description
              .split(NAME_MARK)
              .map((part, index) => (index % 2 === 1 ? <code key={index}>{part}</code> : part))}
            <p class="hint">{printable([...new Set(alike.flatMap(describeCause))].join(" "))}</p>
          </div>
        </li>
      ))}
      {!showsAll && entries.length > FIRST_EXAMPLES && (
        <li>
          <span />
          <button type="button" class="link" onClick={() => setShowsAll(true)}>
            Show {plural(entries.length - FIRST_EXAMPLES, "more example")}
          </button>
        </li>
      )}
    </ul>
  );
}

/** Returns a phrase in which each name stands between two NAME_MARKs. */
function describeExample(example: DiffExample): string {
  const { permission, needs, parameters, subject, time } = example;
  const mark = (name: string): string => NAME_MARK + printable(name) + NAME_MARK;
  const parts = [
    describeRequest(example, permission, mark),
    Math.abs(Date.parse(time) - Date.now()) > ABOUT_NOW_MILLISECONDS && `at ${formatTime(time)}`,
    parameters && `with the parameters ${mark(JSON.stringify(parameters))}`,
    subject && `for a user with ${mark(JSON.stringify(subject))}`,
    needs && `for someone who also holds ${mark(needs.join(" "))}`,
  ];
  return parts.filter(Boolean).join(", ");
}

function describeCause({ statement, fieldset }: DiffExample): string[] {
  if (!statement) return fieldset === undefined ? [] : [`See the fieldset ${fieldset}.`];
  const { line, policy, boundary } = statement;
  return [`See line ${line} of ${policy}${boundary ? `, within ${boundary}` : ""}.`];
}
