/**
 * The model that `pail check`, `access`, `test` and `diff` work on, whether it was read from Terraform, Monaco, the IAM
 * API's JSON or a pail.yaml. Its policies are parsed and its references are resolved.
 *
 * Unlike an AccessModel, an account may span several environments, and parts of it may be unknown. The folder
 * `analysis` turns it into AccessModels that are free of both.
 */
import type { BindingParameters } from "../../policy/access/fill.js";
import type { Storage } from "../../policy/access/scope.js";
import type { BucketDefinition } from "../../policy/catalog/buckets.js";
import type { Catalog } from "../../policy/catalog/catalog.js";
import type { Target } from "../../policy/catalog/target.js";
import type { ParsedBoundary, ParsedPolicy } from "../../policy/syntax/ast.js";
import type { Workspace } from "../workspace.js";
import type { BindingLevel, FileFinding, UnreadPart } from "./declarations.js";
import type { MappedText } from "./mapped-text.js";
import type { SourceLocation, UnknownValue } from "./source-text.js";

export interface Account {
  format: "pail.yaml" | "Terraform" | "Monaco" | "IAM API";
  target?: Target;
  /** The buckets and fieldsets, including the built-in ones. */
  storage: Storage;
  customBuckets: readonly BucketDefinition[];
  catalog: Catalog;
  environmentId?: string;
  /** The policies that the files declare, whether or not a binding uses them. */
  policies: readonly AccountText<ParsedPolicy>[];
  boundaries: readonly AccountText<ParsedBoundary>[];
  groups: readonly AccountGroup[];
  users: readonly AccountUser[];
  /** Bindings whose group is unknown, so that any group may have them. */
  bindingsOfUnknownGroups: readonly AccountBinding[];
  /** Everything that could not be examined, or only in part. */
  unknownParts: readonly UnknownPart[];
  /** The problems that were found while reading. `lintAccount` adds those of the lint rules. */
  findings: readonly FileFinding[];
  /** The pail.yaml that is the account, or that adds tests and settings to it. */
  workspace?: WorkspaceAtPath;
}

export interface WorkspaceAtPath {
  file: string;
  content: Workspace;
}

/** Something that was not examined, with the reason and the way out. */
export interface UnknownPart extends Required<UnknownValue> {
  kind: UnreadPart["kind"] | "binding";
  name: string;
  location: SourceLocation;
  /** True if another finding already reports the cause, such as a syntax error. */
  isReported?: boolean;
  /** The name of the group that a `role` belongs to. */
  group?: string;
}

/** A policy or a boundary. */
export interface AccountText<Syntax extends ParsedPolicy | ParsedBoundary> {
  /** Unique among the account's policies, or among its boundaries. */
  name: string;
  syntax: Syntax;
  /** Leads from the text back to the files. A predefined policy has none. */
  source?: MappedText;
  /** Present if some of the text is unknown. Unless `isOpaque`, that is only the values of some conditions. */
  unknown?: UnknownPart;
  /** True if the text may have any statements or conditions besides those in `syntax`. */
  isOpaque?: boolean;
  /** True for an opaque policy that is taken to have no DENY, as Dynatrace's default policies are. */
  onlyAllows?: boolean;
  /** Present if an opaque policy is taken to allow only permissions that start with one of these prefixes. */
  scope?: readonly string[];
}

export interface AccountGroup {
  name: string;
  bindings: readonly AccountBinding[];
}

export interface AccountUser {
  name: string;
  groups: readonly string[];
  /** Present if the user may be in more groups. */
  unknown?: UnknownPart;
}

export interface AccountBinding {
  policy: AccountText<ParsedPolicy>;
  /** The location of each boundary is the place where this binding names it. */
  boundaries: readonly (AccountText<ParsedBoundary> & { location: SourceLocation })[];
  /** The parameters whose values are known. */
  parameters: BindingParameters;
  level: BindingLevel;
  location: SourceLocation;
  /** True if it is not certain that the group has this binding at all. */
  mayNotApply?: boolean;
  /** Every unknown part that the binding's effect depends on. If there is none, its effect is known exactly. */
  dependsOn: readonly UnknownPart[];
}

export function allBindings(account: Account): AccountBinding[] {
  return [...account.groups.flatMap(({ bindings }) => bindings), ...account.bindingsOfUnknownGroups];
}
