/** A running server's set-up, as the files of a workspace. */
import { stringify } from "yaml";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { type Connection, request } from "../client.js";

interface Named {
  name: string;
}

interface Document extends Named {
  description: string | null;
  text: string;
  predefined?: boolean;
}

interface SetUp {
  environmentId: string;
  buckets: (Named & { kind: string; table: Named; searchIndex: boolean })[];
  fieldsets: (Named & { fields: string[]; tables: string[]; buckets: string[] })[];
  routes: object[];
  policies: Document[];
  boundaries: Document[];
  groups: Named[];
  users: (Named & { groups: Named[] })[];
  bindings: { group: Named; policy: Named; boundaries: Named[]; parameters: object | null }[];
}

/** The plan is asked for only because it refuses a caller who would get a part of some list, and not know. */
const QUERY = `{
  planWorkspace(input: {}) { digest }
  environmentId
  buckets { name kind table { name } displayName retentionDays includedQueryDays searchIndex }
  fieldsets { name fields tables buckets }
  routes { table when bucket securityContext }
  policies { name description predefined text: statements }
  boundaries { name description text: conditions }
  groups { name }
  users { name groups { name } }
  bindings { group { name } policy { name } boundaries { name } parameters }
}`;

export interface Exported {
  /** Path from the workspace's folder → text. */
  files: Map<string, string>;
  warnings: string[];
}

export async function exportWorkspace(connection: Connection): Promise<Exported> {
  const setUp = await request<SetUp>(connection, QUERY);
  const files = new Map<string, string>();
  const warnings: string[] = [];
  function place(documents: readonly Document[], folder: string, extension: string): object[] {
    return documents.map(({ name, description, text }) => {
      // A name is anyone's text, and a file system may ignore letter case.
      const stem =
        name
          .toLowerCase()
          .replace(/[^a-z0-9_]+/g, "-")
          .slice(0, 80)
          .replace(/^-|-$/g, "") || "unnamed";
      let file = `${folder}/${stem}.${extension}`;
      for (let count = 2; files.has(file); count++) file = `${folder}/${stem}-${count}.${extension}`;
      files.set(file, text);
      return compact({ name, file, description });
    });
  }
  const fieldsets = setUp.fieldsets.flatMap((fieldset) => {
    const buckets = fieldset.buckets.filter((name) => setUp.buckets.some((bucket) => bucket.name === name));
    if (buckets.length === fieldset.buckets.length) return compact(fieldset);
    // With neither list left, it would cover every bucket.
    const coversNothing = buckets.length + fieldset.tables.length === 0;
    const left = coversNothing ? "only deleted buckets, and is left out" : "a deleted bucket, whose name is left out";
    warnings.push(`The fieldset ${fieldset.name} names ${left}.`);
    return coversNothing ? [] : compact({ ...fieldset, buckets });
  });
  const names = (items: readonly Named[]): string[] => items.map(({ name }) => name);
  const workspace = compact({
    environmentId: setUp.environmentId,
    buckets: setUp.buckets.flatMap(({ name, kind, table, ...rest }) =>
      kind === "CUSTOM" ? compact({ name, table: table.name, ...rest }) : [],
    ),
    fieldsets,
    routes: setUp.routes.map(compact),
    policies: place(
      setUp.policies.filter(({ predefined }) => !predefined),
      "policies",
      "policy",
    ),
    boundaries: place(setUp.boundaries, "boundaries", "boundary"),
    groups: setUp.groups.map(({ name }) => {
      const own = setUp.bindings.filter(({ group }) => group.name === name);
      return compact({
        name,
        bindings: own.map(({ policy, parameters, boundaries }) =>
          compact({ policy: policy.name, parameters, boundaries: names(boundaries) }),
        ),
      });
    }),
    users: setUp.users.map(({ name, groups }) => compact({ name, groups: names(groups) })),
  });
  return {
    files: files.set(WORKSPACE_FILE, stringify(workspace, { lineWidth: 0, aliasDuplicateObjects: false })),
    warnings,
  };
}

/** Without what the loader takes for granted. */
function compact(entry: object): object {
  return Object.fromEntries(
    Object.entries(entry).filter(
      ([, value]) => value != null && value !== false && !(Array.isArray(value) && value.length === 0),
    ),
  );
}
