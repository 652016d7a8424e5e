import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { ManagementPermission } from "../../policy/catalog/catalog.js";
import type { ViewerResult } from "../generated/operations.js";

/** The user who is signed in. The console uses their permissions only to choose what to offer. The server decides. */
export class Viewer {
  readonly name: string;
  readonly groups: readonly string[];
  readonly signOnWarning: string | null;
  readonly #permissions: ViewerResult["managementPermissions"];

  constructor({ viewer, managementPermissions }: ViewerResult) {
    this.name = viewer.name;
    this.groups = viewer.groups.map(({ name }) => name);
    this.signOnWarning = viewer.signOnWarning;
    this.#permissions = managementPermissions;
  }

  /** Whether the user has all of these permissions, at least for some objects. */
  can(...permissions: ManagementPermission[]): boolean {
    return permissions.every((permission) => this.#permissions.some(({ name }) => name === permission));
  }

  canAlways(permission: ManagementPermission): boolean {
    return this.#permissions.some(({ name, conditional }) => name === permission && !conditional);
  }

  /** A binding names a group, a policy and boundaries, so reading it takes the permissions for those too. */
  get canReadBindings(): boolean {
    return this.can("iam:bindings:read", "iam:policies:read", "iam:boundaries:read", "pail:identities:read");
  }

  get canWriteRecords(): boolean {
    const permissions = ["pail:records:write", "storage:logs:write", "storage:events:write", "storage:metrics:write"];
    return this.#permissions.some(({ name }) => permissions.includes(name));
  }

  /** A user who signed on at the identity provider is not stored in Pail, and has no tokens of Pail's. */
  get isLocal(): boolean {
    return !this.name.startsWith("oidc:");
  }
}

export const ViewerContext = createContext<Viewer | undefined>(undefined);

export function useViewer(): Viewer {
  const viewer = useContext(ViewerContext);
  if (!viewer) throw new Error("Nobody is signed in.");
  return viewer;
}
