/** Reads a running server's configuration and turns it into the files of a workspace, for `pail export`. */
import { stringify } from "yaml";
import { WORKSPACE_FILE } from "../../workspace/workspace.js";
import { request, type ServerConnection } from "../client.js";

interface Named {
  name: string;
}

interface PolicyOrBoundary extends Named {
  description: string | null;
  text: string;
  predefined?: boolean;
}

interface ServerConfiguration {
  environmentId: string;
  buckets: (Named & { kind: string; table: Named; searchIndex: boolean })[];
  fieldsets: (Named & { fields: string[]; tables: string[]; buckets: string[] })[];
  routes: object[];
  policies: PolicyOrBoundary[];
  boundaries: PolicyOrBoundary[];
  groups: Named[];
  users: (Named & { groups: Named[] })[];
  bindings: { group: Named; policy: Named; boundaries: Named[]; parameters: object | null }[];
}

/**
 * The result of `planWorkspace` is not used. It is requested because it fails for a caller who may not read everything,
 * who would otherwise get incomplete lists without noticing.
 */
const CONFIGURATION_QUERY = `{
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

export interface ExportedWorkspace {
  /** The text of each file, by its path relative to the workspace's folder. */
  files: Map<string, string>;
  warnings: string[];
}

export async function exportWorkspace(connection: ServerConnection): Promise<ExportedWorkspace> {
  const configuration = await request<ServerConfiguration>(connection, CONFIGURATION_QUERY);
  const files = new Map<string, string>();
  const warnings: string[] = [];
  /** Adds a file for each policy or boundary, and returns their entries for pail.yaml. */
  function addFiles(documents: readonly PolicyOrBoundary[], folder: string, extension: string): object[] {
    return documents.map(({ name, description, text }) => {
      // A name can be any text, and a file system may ignore letter case, so the file gets a safe lower-case name.
      const stem =
        name
          .toLowerCase()
          .replace(/[^a-z0-9_]+/g, "-")
          .slice(0, 80)
          .replace(/^-|-$/g, "") || "unnamed";
      let file = `${folder}/${stem}.${extension}`;
      for (let count = 2; files.has(file); count++) file = `${folder}/${stem}-${count}.${extension}`;
      files.set(file, text);
      return omitDefaults({ name, file, description });
    });
  }
  const fieldsets = configuration.fieldsets.flatMap((fieldset) => {
    const buckets = fieldset.buckets.filter((name) => configuration.buckets.some((bucket) => bucket.name === name));
    if (buckets.length === fieldset.buckets.length) return omitDefaults(fieldset);
    // A fieldset with no buckets and no tables would cover every bucket, so it must not be exported.
    const coversNothing = buckets.length + fieldset.tables.length === 0;
    warnings.push(
      coversNothing
        ? `The fieldset ${fieldset.name} was not exported, because it names only deleted buckets.`
        : `The fieldset ${fieldset.name} names a deleted bucket, and was exported without that bucket.`,
    );
    return coversNothing ? [] : omitDefaults({ ...fieldset, buckets });
  });
  const names = (items: readonly Named[]): string[] => items.map(({ name }) => name);
  const workspace = omitDefaults({
    environmentId: configuration.environmentId,
    buckets: configuration.buckets.flatMap(({ name, kind, table, ...rest }) =>
      kind === "CUSTOM" ? omitDefaults({ name, table: table.name, ...rest }) : [],
    ),
    fieldsets,
    routes: configuration.routes.map(omitDefaults),
    policies: addFiles(
      configuration.policies.filter(({ predefined }) => !predefined),
      "policies",
      "policy",
    ),
    boundaries: addFiles(configuration.boundaries, "boundaries", "boundary"),
    groups: configuration.groups.map(({ name }) => {
      const groupBindings = configuration.bindings.filter(({ group }) => group.name === name);
      return omitDefaults({
        name,
        bindings: groupBindings.map(({ policy, parameters, boundaries }) =>
          omitDefaults({ policy: policy.name, parameters, boundaries: names(boundaries) }),
        ),
      });
    }),
    users: configuration.users.map(({ name, groups }) => omitDefaults({ name, groups: names(groups) })),
  });
  return {
    files: files.set(WORKSPACE_FILE, stringify(workspace, { lineWidth: 0, aliasDuplicateObjects: false })),
    warnings,
  };
}

/** Drops null, false and empty lists, which are the defaults when a workspace is loaded. */
function omitDefaults(entry: object): object {
  return Object.fromEntries(
    Object.entries(entry).filter(
      ([, value]) => value != null && value !== false && !(Array.isArray(value) && value.length === 0),
    ),
  );
}
