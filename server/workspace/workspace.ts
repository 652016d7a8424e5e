import type { Binding } from "../policy/access/bind.js";
import type { Parameters } from "../policy/access/fill.js";
import type { Assertion } from "../policy/analysis/assertion.js";
import type { Environment } from "../policy/analysis/environment.js";
import type { Boundary, Policy } from "../policy/syntax/ast.js";
import type { Finding } from "../policy/syntax/finding.js";
import type { Span } from "../policy/syntax/span.js";
import type { Entry, RuleSettings } from "./schema.js";

export const WORKSPACE_FILE = "pail.yaml";

/** A file's text by its path from the workspace's folder, with `/`. Undefined when there is no such file. */
export type ReadFile = (path: string) => string | undefined;

/** The span is in pail.yaml. An entry's own span is that of its name. */
interface Placed {
  span: Span;
}

interface WorkspaceDocument<Syntax extends Policy | Boundary> {
  /** Its name on a server. */
  name: string;
  /** From the workspace's folder, with `/`. A predefined policy has none. */
  file?: string;
  description?: string;
  syntax: Syntax;
}

export interface WorkspaceFile<Syntax extends Policy | Boundary> extends WorkspaceDocument<Syntax>, Placed {
  file: string;
  /** What keeps it from being evaluated. Their spans are in the file. */
  errors: Finding[];
}

/** Its span is that of the `policy` value. */
export interface WorkspaceBinding extends Binding, Placed {
  group: string;
  policy: WorkspaceDocument<Policy>;
  /** Each with the span at which this binding names it. */
  boundaries: WorkspaceFile<Boundary>[];
  parameters: Parameters;
}

interface WorkspaceGroup extends Placed {
  name: string;
  description?: string;
  /** Without those that cannot be evaluated: for each of them, pail.yaml or one of its files has an error. */
  bindings: WorkspaceBinding[];
}

export interface WorkspaceTest extends Placed {
  name: string;
  /** Just one of the two is given. */
  user?: string;
  group?: string;
  assertions: (Assertion & Placed)[];
}

export type NameKind = "bucket" | "fieldset" | "policy" | "boundary" | "group" | "user";

/** A place where pail.yaml declares or uses a name. */
export interface Mention extends Placed {
  kind: NameKind;
  name: string;
  declares: boolean;
  /** Of a policy or a boundary. */
  file?: string;
}

/** Where there are errors, it holds the entries that could be read. Pass it to `userAccess` and `groupAccess`. */
export interface Workspace extends Environment {
  text: string;
  /** The custom ones; `storage` has all. */
  buckets: (Entry<"buckets"> & Placed)[];
  fieldsets: (Entry<"fieldsets"> & Placed)[];
  routes: (Entry<"routes"> & Placed)[];
  /** Those in files, bound or not. */
  policies: WorkspaceFile<Policy>[];
  boundaries: WorkspaceFile<Boundary>[];
  groups: WorkspaceGroup[];
  users: (Entry<"users"> & Placed)[];
  tests: WorkspaceTest[];
  rules: RuleSettings;
  mentions: Mention[];
  /** Those of pail.yaml itself. `workspaceErrors` adds the errors in its files. */
  findings: Finding[];
}
