import { CompletionItemKind } from "vscode-languageserver";
import { TIME_ATTRIBUTES, WEEK_DAYS } from "../../server/core/calendar.js";
import { BUILT_IN_BUCKETS } from "../../server/policy/catalog/buckets.js";
import { fieldOf } from "../../server/policy/catalog/catalog.js";
import { VARIABLE_DESCRIPTIONS } from "../../server/policy/catalog/descriptions.js";
import { tableReadBy } from "../../server/policy/catalog/tables.js";
import { QUERY_CONSUMPTIONS } from "../../server/policy/catalog/values.js";
import type { Analysis } from "../analysis.js";
import type { Live } from "../live.js";
import { NAMED_BY, namesOf } from "../names.js";
import { isClosed, type Place } from "./place.js";
import { CURSOR, type Proposal } from "./proposal.js";

interface Candidate {
  value: string;
  detail?: string;
}

const BUCKET_TABLES = BUILT_IN_BUCKETS.map(({ table }) => table);

export function values(analysis: Analysis, place: Place, live: Live | undefined): Proposal[] {
  const { current, operator, inList } = place;
  const opener = current?.kind === "string" ? current.text.charAt(0) : undefined;
  const write = (content: string): string => {
    if (current && opener) return isClosed(current) ? content : content + opener;
    return /IN$|^MATCH$/.test(operator) && !inList ? `("${content}")` : `"${content}"`;
  };
  const offered = new Set(place.values);
  const literals = candidates(analysis, place, live).flatMap(({ value, detail }): Proposal[] => {
    // No string can hold a line break, and a star from a record must not become a wildcard.
    if (offered.has(value) || /[\p{Cc}\p{Cs}]|%\{|\$\{/u.test(value) || (operator === "MATCH" && value.includes("*")))
      return [];
    offered.add(value);
    const escaped = value.replace(opener === "'" ? /['\\]/g : /["\\]/g, "\\$&");
    return [{ label: value, kind: CompletionItemKind.Value, text: write(escaped), detail }];
  });
  if (TIME_ATTRIBUTES.has(place.attribute)) return literals;
  const variables = [...VARIABLE_DESCRIPTIONS].filter(([name]) => inList || name !== "userGroup");
  const placeholders = [
    { label: "${bindParam:…}", content: `\${bindParam:${CURSOR}}`, detail: "filled by each binding" },
    ...variables.map(([name, detail]) => ({ label: `\${global:${name}}`, content: `\${global:${name}}`, detail })),
  ];
  return [
    ...literals,
    ...placeholders.map(({ label, content, detail }) => ({
      label,
      kind: CompletionItemKind.Variable,
      text: write(content),
      detail,
    })),
  ];
}

export function candidates({ project }: Analysis, place: Place, live: Live | undefined): Candidate[] {
  const plain = (list: readonly string[], detail?: string): Candidate[] => list.map((value) => ({ value, detail }));
  const now = new Date().toISOString();
  const tables = place.permissions.flatMap((permission) => tableReadBy(permission)?.name ?? []);
  switch (place.attribute) {
    case "storage:table-name":
      return plain(BUCKET_TABLES, "table");
    case "storage:query-consumption":
      return plain(QUERY_CONSUMPTIONS);
    case "global:week-day":
      return plain([...WEEK_DAYS.slice(1), WEEK_DAYS[0]]);
    case "global:date":
      return plain([`${now.slice(0, 10)}Z`], "today");
    case "global:date-time":
      return plain([`${now.slice(0, 16)}:00Z`], "now");
    case "global:time-of-day":
      return plain(["09:00Z", "17:00Z"]);
    case "storage:bucket-name": {
      const anyTable = tables.length === 0 || tables.length < place.permissions.length;
      const buckets = [...(project?.workspace.buckets ?? []), ...(live?.buckets() ?? []), ...BUILT_IN_BUCKETS]
        .filter(({ table }) => anyTable || tables.includes(table))
        .map(({ name, table }) => ({ value: name, detail: `bucket of ${table}` }));
      return [...(place.operator.endsWith("STARTSWITH") ? plain(["default_", "dt_"], "prefix") : []), ...buckets];
    }
  }
  const kind = NAMED_BY.get(place.attribute);
  if (kind) return project ? plain(namesOf(kind, project.workspace), kind) : [];
  const field = fieldOf(place.attribute);
  if (!live || field === undefined) return [];
  // A boundary names no table. Asking each would cost the server nine queries, so logs stand for all.
  return (place.permissions.length > 0 ? tables.filter((table) => BUCKET_TABLES.includes(table)) : ["logs"]).flatMap(
    (table) => live.values(table, field).map(({ value, count }) => ({ value, detail: `${count} in ${table}` })),
  );
}
