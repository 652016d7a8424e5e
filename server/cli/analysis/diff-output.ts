/** A diff for a terminal, and for a pull request. */
import picocolors from "picocolors";
import { printable } from "../../core/terminal.js";
import type { AccessComparison, DiffVerdict } from "../../policy/analysis/diff/compare.js";
import type { DiffExample } from "../../policy/analysis/diff/example.js";
import { listed } from "../../policy/lint/spelling.js";
import type { DiffReport } from "./diff-report.js";
import { describeStatementSource, type Quote, describeRequest, describeTime } from "./describe.js";

const VERDICT_DESCRIPTIONS: Readonly<Record<DiffVerdict, string>> = {
  equal: "no access is gained or lost",
  narrower: "access is lost, and none is gained",
  wider: "access is gained, and none is lost",
  incomparable: "some access is gained, and some is lost",
  unknown: "it could not be decided whether access is gained or lost",
};

const MAX_EXAMPLES = 10;

/** GitHub refuses a comment of more than 65,536 characters. */
const MAX_MARKDOWN_LENGTH = 60_000;

interface Style {
  quote: Quote;
  title(text: string, verdict: DiffVerdict): string;
  heading(text: string, verdict: DiffVerdict): string;
  item(way: "gained" | "lost", text: string): string;
  detail(text: string): string;
  note(text: string): string;
}

export function diffText(report: DiffReport, now: number, colored: boolean): string {
  const { bold, dim, green, red, yellow } = picocolors.createColors(colored);
  const tint = (verdict: DiffVerdict): string => (verdict === "equal" || verdict === "narrower" ? green : red)(verdict);
  return render(report, now, {
    quote: printable,
    title: (text, verdict) => `${bold(tint(verdict))}: ${text}`,
    heading: (text, verdict) => `${bold(text)}: ${tint(verdict)}`,
    item: (way, text) => `  ${way === "gained" ? red("+ gains") : yellow("- loses")} ${text}`,
    detail: (text) => `      ${dim(text)}`,
    note: (text) => `note: ${printable(text)}`,
  });
}

export function diffMarkdown(report: DiffReport, now: number): string {
  const text = render(report, now, {
    quote: codeSpan,
    title: (text, verdict) => `## Access: ${verdict}\n\n${text.charAt(0).toUpperCase()}${text.slice(1)}.`,
    heading: (text, verdict) => `### ${text}: ${verdict}\n`,
    item: (way, text) => `- **${way === "gained" ? "Gains" : "Loses"}** ${text}`,
    detail: (text) => `  - ${text}`,
    note: (text) => `> ${printable(text).replace(/[!-'*+/:-@[-`{-~]/g, (mark) => `&#${mark.charCodeAt(0)};`)}`,
  });
  if (text.length <= MAX_MARKDOWN_LENGTH) return text;
  return `${text.slice(0, text.lastIndexOf("\n", MAX_MARKDOWN_LENGTH))}\n\nThe rest is left out; \`pail diff\` prints all of it.\n`;
}

function render(report: DiffReport, now: number, style: Style): string {
  const { verdict, gained, lost, subjects, notes } = report;
  const blocks = [style.title(VERDICT_DESCRIPTIONS[verdict], verdict)];
  if (!subjects) blocks.push(renderExamples(report, now, style));

  // Members of one group mostly share one story, which is told once.
  const stories = new Map<string, { kind: string; verdict: DiffVerdict; body: string; names: string[] }>();
  for (const subject of subjects ?? []) {
    const body = renderExamples(subject, now, style);
    const key = `${subject.kind} ${subject.verdict} ${body}`;
    const story = stories.get(key) ?? { kind: subject.kind, verdict: subject.verdict, body, names: [] };
    story.names.push(style.quote(subject.name) + (subject.change ? ` (${subject.change})` : ""));
    stories.set(key, story);
  }
  const order: DiffVerdict[] = ["incomparable", "wider", "unknown", "narrower", "equal"];
  for (const story of [...stories.values()].sort((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict))) {
    const who = `${story.kind}${story.names.length > 1 ? "s" : ""} ${listed(story.names, "and", 20)}`;
    blocks.push(`${style.heading(who, story.verdict)}\n${story.body}`.trimEnd());
  }

  const hints = [
    ...([gained, lost].some((examples) => examples.length > 0 && examples.every(({ needs }) => needs))
      ? ["Some of this shows only together with another policy. With --alone, that does not count."]
      : []),
    ...([...gained, ...lost].some(({ parameters }) => parameters)
      ? [
          "The parameters shown are assumed, as a policy file may be bound with any. Comparing the workspace uses the real ones.",
        ]
      : []),
    ...(verdict === "unknown"
      ? ["The work budget ran out (see --budget), or the answer hangs on a parameter or on the user's name."]
      : []),
  ];
  return `${[...blocks, ...[...notes, ...hints].map(style.note)].filter((block) => block !== "").join("\n\n")}\n`;
}

function renderExamples(comparison: AccessComparison, now: number, style: Style): string {
  const lines = (["gained", "lost"] as const).flatMap((way) => {
    const shown = comparison[way].slice(0, MAX_EXAMPLES).flatMap((example) => {
      const request =
        describeRequest(example, example.permission, style.quote) +
        describeTime(example, now, [example.statement ?? []].flat());
      return [style.item(way, request), ...exampleDetails(example, way, style.quote).map(style.detail)];
    });
    const more = comparison[way].length - MAX_EXAMPLES;
    return more > 0 ? [...shown, style.item(way, `${more} more, which --format json lists`)] : shown;
  });
  return lines.join("\n");
}

function exampleDetails(example: DiffExample, way: "gained" | "lost", quote: Quote): string[] {
  const { statement, fieldset, needs, parameters, subject } = example;
  const verbs =
    way === "gained" ? ["now allowed", "was denied", "was hidden"] : ["was allowed", "now denied", "now hidden"];
  return [
    statement &&
      `${verbs[statement.effect === "ALLOW" ? 0 : 1]} by ${describeStatementSource(statement, quote)}: ${quote(statement.text)}`,
    fieldset && `${verbs[2]} by the fieldset ${quote(fieldset)}`,
    parameters && `with the parameters ${quote(JSON.stringify(parameters))}`,
    subject && `for a user with ${quote(JSON.stringify(subject))}`,
    needs && `for someone who also holds ${quote(needs.join(" "))}`,
  ].filter((detail) => typeof detail === "string");
}

/** Nothing is markup in a code span, and its fence is longer than any run of backticks inside. */
function codeSpan(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  const fence = "`".repeat(longest + 1);
  const gap = longest > 0 ? " " : "";
  return `${fence}${gap}${printable(text)}${gap}${fence}`;
}
