/** Proposes the values of a condition, which come from the language, the workspace and the live server. */
import { CompletionItemKind } from "vscode-languageserver";
import { WEEK_DAYS } from "../../server/core/calendar.js";
import { BUILT_IN_BUCKETS } from "../../server/policy/catalog/buckets.js";
import { recordFieldName, TIME_ATTRIBUTES } from "../../server/policy/catalog/catalog.js";
import { VARIABLE_DESCRIPTIONS } from "../../server/policy/catalog/descriptions.js";
import { tableReadBy } from "../../server/policy/catalog/tables.js";
import { QUERY_CONSUMPTIONS } from "../../server/policy/catalog/values.js";
import type { NameKind } from "../../server/workspace/workspace.js";
import type { DocumentAnalysis } from "../analysis.js";
import type { LiveServerClient } from "../live-server-client.js";
import { knownNames, NAME_KIND_BY_ATTRIBUTE } from "../workspace-names.js";
import { type CursorContext, hasClosingQuote } from "./cursor-context.js";
import { CURSOR, type Proposal } from "./proposal.js";

/** What completion asks of a running server. */
export interface LiveValues extends Pick<LiveServerClient, "buckets" | "values"> {
  /** The names of the server's groups, policies or fieldsets. */
  names?(kind: NameKind): readonly string[];
}

interface KnownValue {
  value: string;
  detail?: string;
}

const BUCKET_TABLES = BUILT_IN_BUCKETS.map(({ table }) => table);

/** Proposes the attribute's known values, followed by placeholders such as `${bindParam:…}`. */
export function valueProposals(
  analysis: DocumentAnalysis,
  context: CursorContext,
  live: LiveValues | undefined,
): Proposal[] {
  const { current, operator, inList } = context;
  const openingQuote = current?.kind === "string" ? current.text.charAt(0) : undefined;
  // This adds the quotes and parentheses that the user has not typed yet.
  const withDelimiters = (content: string): string => {
    if (current && openingQuote) return hasClosingQuote(current) ? content : content + openingQuote;
    return /IN$|^MATCH$/.test(operator) && !inList ? `("${content}")` : `"${content}"`;
  };
  const offered = new Set(context.values);
  const literals = knownValues(analysis, context, live).flatMap(({ value, detail }): Proposal[] => {
    // Skip values that cannot be written literally. A string cannot contain a control character, `${` and `%{` start
    // placeholders, and MATCH would treat a star as a wildcard.
    if (offered.has(value) || /[\p{Cc}\p{Cs}]|%\{|\$\{/u.test(value) || (operator === "MATCH" && value.includes("*")))
      return [];
    offered.add(value);
    const escaped = value.replace(openingQuote === "'" ? /['\\]/g : /["\\]/g, "\\$&");
    return [{ label: value, kind: CompletionItemKind.Value, text: withDelimiters(escaped), detail }];
  });
  if (TIME_ATTRIBUTES.has(context.attribute)) return literals;
  const variables = [...VARIABLE_DESCRIPTIONS].filter(([name]) => inList || name !== "userGroup");
  const placeholders = [
    { label: "${bindParam:…}", content: `\${bindParam:${CURSOR}}`, detail: "a parameter that each binding fills in" },
    ...variables.map(([name, detail]) => ({ label: `\${global:${name}}`, content: `\${global:${name}}`, detail })),
  ];
  return [
    ...literals,
    ...placeholders.map(({ label, content, detail }) => ({
      label,
      kind: CompletionItemKind.Variable,
      text: withDelimiters(content),
      detail,
    })),
  ];
}

/** Returns the values that the condition's attribute is known to have. This may start a request to the live server. */
export function knownValues(
  { project }: DocumentAnalysis,
  context: CursorContext,
  live: LiveValues | undefined,
): KnownValue[] {
  const withDetail = (list: readonly string[], detail?: string): KnownValue[] =>
    list.map((value) => ({ value, detail }));
  const now = new Date().toISOString();
  const tables = context.permissions.flatMap((permission) => tableReadBy(permission)?.name ?? []);
  switch (context.attribute) {
    case "storage:table-name":
      return withDetail(BUCKET_TABLES, "table");
    case "storage:query-consumption":
      return withDetail(QUERY_CONSUMPTIONS);
    case "global:week-day":
      return withDetail([...WEEK_DAYS.slice(1), WEEK_DAYS[0]]);
    case "global:date":
      return withDetail([`${now.slice(0, 10)}Z`], "today");
    case "global:date-time":
      return withDetail([`${now.slice(0, 16)}:00Z`], "now");
    case "global:time-of-day":
      return withDetail(["09:00Z", "17:00Z"]);
    case "storage:bucket-name": {
      const anyTable = tables.length === 0 || tables.length < context.permissions.length;
      const buckets = [...(project?.workspace.buckets ?? []), ...(live?.buckets() ?? []), ...BUILT_IN_BUCKETS]
        .filter(({ table }) => anyTable || tables.includes(table))
        .map(({ name, table }) => ({ value: name, detail: `bucket of ${table}` }));
      return [
        ...(context.operator.endsWith("STARTSWITH") ? withDetail(["default_", "dt_"], "prefix") : []),
        ...buckets,
      ];
    }
  }
  const kind = NAME_KIND_BY_ATTRIBUTE.get(context.attribute);
  if (kind) return withDetail(project ? knownNames(kind, project.workspace) : (live?.names?.(kind) ?? []), kind);
  const field = recordFieldName(context.attribute);
  if (!live || field === undefined) return [];
  // A boundary names no table. Asking for every table would cost the server nine queries, so only logs are used.
  return (context.permissions.length > 0 ? tables.filter((table) => BUCKET_TABLES.includes(table)) : ["logs"]).flatMap(
    (table) => live.values(table, field).map(({ value, count }) => ({ value, detail: `${count} in ${table}` })),
  );
}
