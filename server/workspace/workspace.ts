/**
 * The model of a workspace: an account's buckets, policies, groups, users and tests, as its files describe them.
 * `loadWorkspace` builds one from a pail.yaml and the policy and boundary files that it names.
 */
import type { Binding } from "../policy/access/bind.js";
import type { BindingParameters } from "../policy/access/fill.js";
import type { AccessModel, ParsedPredefinedPolicy } from "../policy/analysis/access-model.js";
import type { Assertion } from "../policy/analysis/assertion.js";
import type { BucketDefinition } from "../policy/catalog/buckets.js";
import type { ParsedBoundary, ParsedPolicy } from "../policy/syntax/ast.js";
import type { Finding } from "../policy/syntax/finding.js";
import type { TextSpan } from "../policy/syntax/span.js";
import type { RuleSettings, SectionEntry } from "./pail-yaml/schema.js";

export const WORKSPACE_FILE = "pail.yaml";

/**
 * Returns the text of a file, or undefined if there is no such file. The path is relative to the workspace's folder,
 * and is separated by `/`.
 */
export type ReadFile = (path: string) => string | undefined;

/** Says where something is written in pail.yaml. For an entry that has a name, the span covers just the name. */
interface WithSpan {
  span: TextSpan;
}

/** A policy or a boundary, which is either read from a file or predefined. */
interface WorkspaceDocument<Syntax extends ParsedPolicy | ParsedBoundary> {
  /** The name that the policy or boundary has on a server. */
  name: string;
  /** The path relative to the workspace's folder, separated by `/`. A predefined policy has no file. */
  file?: string;
  description?: string;
  syntax: Syntax;
}

export interface WorkspaceFile<Syntax extends ParsedPolicy | ParsedBoundary>
  extends WorkspaceDocument<Syntax>,
    WithSpan {
  file: string;
  /** The errors that prevent the file from being evaluated. Their spans are in that file, not in pail.yaml. */
  errors: Finding[];
}

/** A policy bound to a group. The span covers the value of the binding's `policy` key. */
export interface WorkspaceBinding extends Binding, WithSpan {
  group: string;
  policy: WorkspaceDocument<ParsedPolicy> & ParsedPredefinedPolicy;
  /** The span of each boundary is the place where this binding names it. */
  boundaries: WorkspaceFile<ParsedBoundary>[];
  parameters: BindingParameters;
  /** The one environment in which the binding applies. Without one, it applies in all of them. */
  environment?: string;
}

interface WorkspaceGroup extends WithSpan {
  name: string;
  description?: string;
  /** The bindings that can be evaluated. For each one that is left out, pail.yaml or one of its files has an error. */
  bindings: WorkspaceBinding[];
}

export interface WorkspaceTest extends WithSpan {
  name: string;
  /** A valid test has either `user` or `group`, and not both. */
  user?: string;
  group?: string;
  environment?: string;
  assertions: (Assertion & WithSpan)[];
}

/** The Terraform or Monaco account that a pail.yaml lies beside. Tests may use its names. */
export interface NeighbouringAccount {
  groups: readonly string[];
  users: readonly string[];
  buckets: readonly BucketDefinition[];
}

/** Stands in for an account that has not been read. */
export const NO_NAMES: NeighbouringAccount = { groups: [], users: [], buckets: [] };

export type NameKind = "bucket" | "fieldset" | "policy" | "boundary" | "group" | "user";

/** A place where pail.yaml declares or uses a name. */
export interface NameOccurrence extends WithSpan {
  kind: NameKind;
  name: string;
  isDeclaration: boolean;
  /** The file that the name stands for, if the name is that of a policy or a boundary. */
  file?: string;
}

/**
 * A loaded workspace, which can be passed to `userAccess` and `groupAccess`. If pail.yaml has errors, the workspace
 * contains the entries that could be read.
 */
export interface Workspace extends AccessModel {
  /** Whether pail.yaml has a `groups` section. Without one, it may only add to a Terraform or Monaco account. */
  declaresGroups: boolean;
  /** The text of pail.yaml. */
  text: string;
  /** The custom buckets. `storage.buckets` also includes the built-in ones. */
  buckets: (SectionEntry<"buckets"> & WithSpan)[];
  fieldsets: (SectionEntry<"fieldsets"> & WithSpan)[];
  routes: (SectionEntry<"routes"> & WithSpan)[];
  /** The policies that come from files, whether or not a binding uses them. */
  policies: WorkspaceFile<ParsedPolicy>[];
  boundaries: WorkspaceFile<ParsedBoundary>[];
  groups: WorkspaceGroup[];
  users: (SectionEntry<"users"> & WithSpan)[];
  tests: WorkspaceTest[];
  rules: RuleSettings;
  /** Every declaration and use of a name in pail.yaml. The editor navigates by them. */
  mentions: NameOccurrence[];
  /** The errors in pail.yaml itself. `workspaceErrors` also returns those in the policy and boundary files. */
  findings: Finding[];
}
