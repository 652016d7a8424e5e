/** The summary of what was examined in a Terraform or Monaco account, and what was not. */
import { printable } from "../../app/terminal.js";
import { formatList } from "../../policy/lint/message-text.js";
import { allBindings, type UnknownPart } from "../../workspace/account/account.js";
import { type Count, type Coverage, coverageOf, describeUnknownPart } from "../../workspace/analysis/coverage.js";
import { Locator } from "./locate.js";
import type { OpenAccount } from "./open-accounts.js";

export interface AccountSummary {
  examined: Coverage;
  notExamined: NotExamined[];
}

export interface NotExamined {
  /** A phrase such as `the policy "Readers"`. */
  what: string;
  file: string;
  line: number;
  reason: string;
  remedy: string;
}

const SINGULARS = { policies: "policy", boundaries: "boundary", bindings: "binding", buckets: "bucket" } as const;

/**
 * Returns undefined for a pail.yaml that was examined in full, since it cannot be loaded in any other way. A policy with
 * an error cannot be evaluated, but for a command that `reportsFindings` it has been examined, unless a binding depends
 * on it. Every command therefore counts the bindings of a Terraform or Monaco account in the same way.
 */
export function summarize(
  accounts: readonly OpenAccount[],
  { reportsFindings = false } = {},
): AccountSummary | undefined {
  if (accounts.every(({ account }) => account.format === "pail.yaml" && account.unknownParts.length === 0))
    return undefined;
  const neededByBindings = new Set(
    accounts
      .flatMap(({ account }) => (account.format === "pail.yaml" ? [] : allBindings(account)))
      .flatMap(({ dependsOn }) => dependsOn),
  );
  const counts = (part: UnknownPart): boolean => !(reportsFindings && part.isReported) || neededByBindings.has(part);
  const coverages = accounts.map(({ account }) => coverageOf(account, counts));
  const sum = (kind: keyof Coverage): Count => ({
    examined: coverages.reduce((count, coverage) => count + coverage[kind].examined, 0),
    total: coverages.reduce((count, coverage) => count + coverage[kind].total, 0),
  });
  const notExamined = accounts.flatMap((open) => {
    const locator = new Locator(open);
    return open.account.unknownParts.filter(counts).map((part) => {
      const { location, reason, remedy } = part;
      return { what: describeUnknownPart(part), ...locator.locate(location), reason, remedy };
    });
  });
  return {
    examined: {
      policies: sum("policies"),
      boundaries: sum("boundaries"),
      bindings: sum("bindings"),
      buckets: sum("buckets"),
    },
    notExamined: [...new Map(notExamined.map((part) => [JSON.stringify(part), part])).values()],
  };
}

/** Returns a sentence such as "Examined 2 of 3 policies, 1 boundary and 4 bindings." */
export function describeCoverage(coverage: Coverage): string {
  const counts = (Object.keys(SINGULARS) as (keyof Coverage)[]).flatMap((kind) => {
    const { examined, total } = coverage[kind];
    if (kind === "buckets" && total === 0) return [];
    return [`${examined === total ? "" : `${examined} of `}${total} ${total === 1 ? SINGULARS[kind] : kind}`];
  });
  return `Examined ${formatList(counts)}.`;
}

/** Groups what was not examined by its cause, so that a cause is explained once. */
export function groupByCause(notExamined: readonly NotExamined[]): { cause: string; parts: string[] }[] {
  const partsByCause = new Map<string, string[]>();
  for (const { what, file, line, reason, remedy } of notExamined) {
    const parts = partsByCause.get(`${reason} ${remedy}`) ?? [];
    parts.push(`${file}:${line}: ${what}`);
    partsByCause.set(`${reason} ${remedy}`, parts);
  }
  return [...partsByCause].map(([cause, parts]) => ({ cause, parts }));
}

export function summaryLines(summary: AccountSummary | undefined): string[] {
  if (!summary) return [];
  const details = groupByCause(summary.notExamined).flatMap(({ cause, parts }) => [
    ...parts.map((part) => `  ${part}`),
    `      ${cause}`,
  ]);
  return [
    describeCoverage(summary.examined),
    ...(details.length > 0 ? ["Not examined, or only in part:"] : []),
    ...details,
  ];
}

export function summaryText(summary: AccountSummary | undefined): string {
  return summaryLines(summary)
    .map((line) => `${printable(line)}\n`)
    .join("");
}
