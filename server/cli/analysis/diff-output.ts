/** Renders the report of `pail diff` as text for a terminal, or as Markdown for a pull request. */

import picocolors from "picocolors";
import { printable } from "../../app/terminal.js";
import { describeAssumptions } from "../../policy/analysis/assumptions.js";
import { describeRequest } from "../../policy/analysis/describe-request.js";
import type { DiffVerdict } from "../../policy/analysis/diff/compare.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { formatList } from "../../policy/lint/message-text.js";
import type { PartialComparison } from "../../workspace/analysis/compare-subject.js";
import { describeStatementSource, describeTime, type Quote } from "./describe.js";
import type { DiffReport, ReportedChange } from "./diff-report.js";
import { type AccountSummary, describeCoverage, groupByCause, summaryText } from "./summary.js";

const VERDICT_DESCRIPTIONS: Readonly<Record<DiffVerdict, string>> = {
  equal: "no access is gained or lost",
  narrower: "access is lost, and none is gained",
  wider: "access is gained, and none is lost",
  incomparable: "some access is gained, and some is lost",
  unknown: "it could not be decided whether access is gained or lost",
};

/** How an example introduces its cause, which is an ALLOW, a DENY or a fieldset. */
const CAUSE_VERBS = {
  gained: { ALLOW: "now allowed", DENY: "was denied", fieldset: "was hidden" },
  lost: { ALLOW: "was allowed", DENY: "now denied", fieldset: "now hidden" },
} as const;

const MAX_EXAMPLES = 10;

/** If more subjects of one kind are unchanged, they are counted instead of named. */
const MAX_UNCHANGED_NAMES = 5;

/** GitHub refuses a comment of more than 65,536 characters. */
const MAX_MARKDOWN_LENGTH = 60_000;

/** How one output format marks up each part of the report. */
interface Style {
  quote: Quote;
  title(text: string, verdict: DiffVerdict): string;
  heading(text: string, verdict: DiffVerdict): string;
  /** `isCertain` is false for an example that an unknown part may undo. */
  item(direction: "gained" | "lost", text: string, isCertain: boolean): string;
  detail(text: string): string;
  assumption(text: string): string;
  note(text: string): string;
  summary(summary: AccountSummary): string;
}

export function diffText(report: DiffReport, now: number, colored: boolean): string {
  const { bold, dim, green, red, yellow } = picocolors.createColors(colored);
  const coloredVerdict = (verdict: DiffVerdict): string =>
    (verdict === "equal" || verdict === "narrower" ? green : red)(verdict);
  return render(report, now, {
    quote: printable,
    title: (text, verdict) => `${bold(coloredVerdict(verdict))}: ${text}`,
    heading: (text, verdict) => `${bold(text)}: ${coloredVerdict(verdict)}`,
    item: (direction, text, isCertain) =>
      `  ${direction === "gained" ? red(isCertain ? "+ gains" : "+ may gain") : yellow(isCertain ? "- loses" : "- may lose")} ${text}`,
    detail: (text) => `      ${dim(text)}`,
    assumption: (text) => `  ${yellow("!")} ${text}`,
    note: (text) => `note: ${printable(text)}`,
    summary: (summary) => summaryText(summary).trimEnd(),
  });
}

export function diffMarkdown(report: DiffReport, now: number): string {
  const text = render(report, now, {
    quote: codeSpan,
    title: (text, verdict) => `## Access: ${verdict}\n\n${text.charAt(0).toUpperCase()}${text.slice(1)}.`,
    heading: (text, verdict) => `### ${text}: ${verdict}\n`,
    item: (direction, text, isCertain) =>
      `- **${direction === "gained" ? (isCertain ? "Gains" : "May gain") : isCertain ? "Loses" : "May lose"}** ${text}`,
    detail: (text) => `  - ${text}`,
    assumption: (text) => `- ${text}`,
    note: (text) => `> ${escapeMarkdown(text)}`,
    summary: ({ examined, notExamined }) =>
      [
        describeCoverage(examined) + (notExamined.length > 0 ? " Not examined, or only in part:\n" : ""),
        ...groupByCause(notExamined).map(
          ({ cause, parts }) => `- ${parts.map(codeSpan).join(", ")}: ${escapeMarkdown(cause)}`,
        ),
      ].join("\n"),
  });
  if (text.length <= MAX_MARKDOWN_LENGTH) return text;
  return `${text.slice(0, text.lastIndexOf("\n", MAX_MARKDOWN_LENGTH))}\n\nThe rest is left out; \`pail diff\` prints all of it.\n`;
}

function render(report: DiffReport, now: number, style: Style): string {
  const { verdict, subjects, notes } = report;
  const blocks = [style.title(VERDICT_DESCRIPTIONS[verdict], verdict)];
  if (!subjects) blocks.push(renderExamples(report, now, style));

  // Users in the same groups usually have the same result, so subjects with identical results share one section.
  const sections = new Map<string, { kind: string; verdict: DiffVerdict; body: string; subjects: ReportedChange[] }>();
  const identityOf = ({ kind, name, account }: ReportedChange): string => JSON.stringify([kind, name, account]);
  const changed = new Set(subjects?.filter((subject) => subject.verdict !== "equal").map(identityOf));
  for (const subject of subjects ?? []) {
    const body = renderExamples(subject, now, style);
    // A subject that changes in one environment is not also listed as unchanged in the others.
    if (subject.verdict === "equal" && body === "" && changed.has(identityOf(subject))) continue;
    const key = `${subject.kind} ${subject.verdict} ${body}`;
    const section = sections.get(key) ?? { kind: subject.kind, verdict: subject.verdict, body, subjects: [] };
    section.subjects.push(subject);
    sections.set(key, section);
  }
  const order: DiffVerdict[] = ["incomparable", "wider", "unknown", "narrower", "equal"];
  for (const section of [...sections.values()].sort((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict))) {
    const names = describeSubjects(section.subjects, style.quote);
    const noun = names.length > 1 ? section.kind.replace(/y$/, "ie").concat("s") : section.kind;
    const isUnchanged =
      section.verdict === "equal" && section.body === "" && !section.subjects.some(({ change }) => change);
    const heading =
      isUnchanged && names.length > MAX_UNCHANGED_NAMES
        ? `${names.length} ${noun}`
        : `${noun} ${formatList(names, "and", 20)}`;
    blocks.push(`${style.heading(heading, section.verdict)}\n${section.body}`.trimEnd());
  }

  blocks.push(...[...notes, ...hintsFor(report)].map(style.note));
  if (report.examined) blocks.push(style.summary({ examined: report.examined, notExamined: report.notExamined ?? [] }));
  return `${blocks.filter((block) => block !== "").join("\n\n")}\n`;
}

/** Names each subject once, with the environments in which it has this result. */
function describeSubjects(subjects: readonly ReportedChange[], quote: Quote): string[] {
  const environmentsByName = new Map<string, string[]>();
  for (const { name, change, account, environment } of subjects) {
    const label = quote(name) + (change ? ` (${change})` : "") + (account === undefined ? "" : ` of ${quote(account)}`);
    environmentsByName.set(label, [
      ...(environmentsByName.get(label) ?? []),
      ...(environment === undefined ? [] : [environment]),
    ]);
  }
  return [...environmentsByName].map(([label, environments]) =>
    environments.length === 0 ? label : `${label} (in ${environments.map(quote).join(", ")})`,
  );
}

/** Notes that help the reader to interpret the verdict and the examples. */
function hintsFor({ verdict, gained, lost, subjects, examinedNothing }: DiffReport): string[] {
  const hints: string[] = [];
  if ([gained, lost].some((examples) => examples.length > 0 && examples.every(({ needs }) => needs)))
    hints.push("Some of these changes affect only users who also hold another policy. Use --alone to ignore them.");
  if ([...gained, ...lost].some(({ parameters }) => parameters))
    hints.push(
      "The parameters shown are assumed, because a policy file can be bound with any values. Compare the workspaces to use the real ones.",
    );
  if (examinedNothing) hints.push("Neither version has a policy, a boundary or a bucket that could be examined.");
  if (
    verdict === "unknown" &&
    (subjects?.some((subject) => subject.verdict === "unknown" && !subject.dependsOn) ?? true)
  )
    hints.push(
      "Either the work budget ran out (raise it with --budget), or the answer depends on the value of a parameter or on the user's name.",
    );
  return hints;
}

function renderExamples(comparison: PartialComparison, now: number, style: Style): string {
  const isCertain = comparison.dependsOn === undefined;
  const lines = (["gained", "lost"] as const).flatMap((direction) => {
    const examples = describeExamples(comparison[direction], direction, now, style.quote);
    const shown = examples
      .slice(0, MAX_EXAMPLES)
      .flatMap(({ request, causes, conditions }) => [
        style.item(direction, request, isCertain),
        ...[...causes, ...conditions].map(style.detail),
      ]);
    const more = examples.length - MAX_EXAMPLES;
    return more > 0 ? [...shown, style.item(direction, `${more} more, which --format json lists`, isCertain)] : shown;
  });
  if (comparison.dependsOn)
    lines.push(style.assumption(`This depends on ${formatList(comparison.dependsOn.map(style.quote))}.`));
  if (comparison.assumptions)
    lines.push(style.assumption(`This verdict assumes that ${describeAssumptions(comparison.assumptions)}.`));
  return lines.join("\n");
}

interface DescribedExample {
  request: string;
  causes: Set<string>;
  conditions: string[];
}

/**
 * Reading a record takes a permission for the bucket and one for the table, and each of them may give the same example.
 * Such examples are described once, with all of their causes.
 */
function describeExamples(
  examples: readonly DiffExample[],
  direction: "gained" | "lost",
  now: number,
  quote: Quote,
): DescribedExample[] {
  const verbs = CAUSE_VERBS[direction];
  const described = new Map<string, DescribedExample>();
  for (const example of examples) {
    const { statement, fieldset, permission } = example;
    const request = describeRequest(example, permission, quote) + describeTime(example, now, [statement ?? []].flat());
    const conditions = describeConditions(example, quote);
    const key = JSON.stringify([request, conditions]);
    const causes = described.get(key)?.causes ?? new Set<string>();
    if (statement)
      causes.add(
        `${verbs[statement.effect]} by ${describeStatementSource(statement, quote)}: ${quote(statement.text)}`,
      );
    if (fieldset) causes.add(`${verbs.fieldset} by the fieldset ${quote(fieldset)}`);
    described.set(key, { request, causes, conditions });
  }
  return [...described.values()];
}

/** Describes what must be true of the user and of the binding for the example to hold. */
function describeConditions({ needs, parameters, subject }: DiffExample, quote: Quote): string[] {
  return [
    parameters && `with the parameters ${quote(JSON.stringify(parameters))}`,
    subject && `for a user with ${quote(JSON.stringify(subject))}`,
    needs && `for someone who also holds ${quote(needs.join(" "))}`,
  ].filter((condition) => typeof condition === "string");
}

function escapeMarkdown(text: string): string {
  return printable(text).replace(/[!-'*+/:-@[-`{-~]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

/**
 * Wraps text in a Markdown code span, where nothing is markup. The fence is longer than any run of backticks in the
 * text.
 */
function codeSpan(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const fence = "`".repeat(longest + 1);
  const gap = longest > 0 ? " " : "";
  return `${fence}${gap}${printable(text)}${gap}${fence}`;
}
