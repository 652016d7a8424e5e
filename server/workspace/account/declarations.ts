/**
 * What a reader finds in the files of an account. A reader only reports what is declared and where. Parsing the
 * policies, following the references and running the rules are the same for every reader, and happen afterwards.
 */
import type { Finding } from "../../policy/syntax/finding.js";
import type { SourceLocation, SourceText, UnknownValue } from "./source-text.js";

export interface AccountDeclarations {
  policies: TextDeclaration[];
  boundaries: TextDeclaration[];
  groups: Declaration[];
  users: UserDeclaration[];
  bindingSets: BindingSetDeclaration[];
  buckets: BucketDeclaration[];
  /** What may declare more, but could not be read. A declaration with an unknown value is not listed here. */
  unread: UnreadPart[];
  /** The problems in the Terraform or YAML itself. */
  findings: FileFinding[];
}

/** A finding whose span and fix refer to `file`. */
export interface FileFinding extends Finding {
  file: string;
}

export interface Declaration {
  /**
   * What references use. It is unique among the declarations of one kind, and is printed in messages. In Terraform it
   * is the resource's address, such as `module.iam.dynatrace_iam_policy.this["readers"]`.
   */
  id: string;
  /** The name in Dynatrace. If it is absent, unknown or sensitive, the id is shown instead. */
  name?: string;
  /** Other ids that refer to this declaration, such as its UUID in a Terraform state. */
  aliases?: readonly string[];
  /** The head of the resource, or the entry's name. */
  location: SourceLocation;
}

/** A policy or a boundary. */
export interface TextDeclaration extends Declaration {
  /** The text as Dynatrace receives it, so a placeholder is `${bindParam:team}` with a single dollar sign. */
  text: SourceText;
}

/** A use of a policy, a boundary or a group. */
export type Reference = { location: SourceLocation } & (
  | /** The `id` of a declaration. It is an error if there is none. */ { kind: "id"; id: string }
  /** A lookup by name, which may find a declaration, a default policy of Dynatrace, or something kept elsewhere. */
  | { kind: "name"; name: string }
  /** A UUID that is written out. Unless a declaration has it as an alias, it is of something kept elsewhere. */
  | { kind: "uuid"; uuid: string }
  | { kind: "unknown"; unknown: UnknownValue }
);

export interface UserDeclaration extends Declaration {
  groups: readonly Reference[];
}

/** Where a binding applies. A binding at the account's level applies in every environment. */
export type BindingLevel =
  | { kind: "account" }
  | { kind: "environment"; id: string }
  /** An environment whose id is unknown or sensitive. `label` is shown in its place, such as `var.environment_id`. */
  | { kind: "unknown-environment"; label: string };

/** The policies that one resource binds to one group at one level. */
export interface BindingSetDeclaration {
  /** The address of the resource. */
  id: string;
  location: SourceLocation;
  group: Reference;
  level: BindingLevel;
  /** If the list of policies is itself unknown, it is one binding whose `policy` is an unknown reference. */
  bindings: readonly BindingDeclaration[];
}

export interface BindingDeclaration {
  policy: Reference;
  /** If the list is itself unknown, it is one unknown reference. */
  boundaries: readonly Reference[];
  parameters: Readonly<Record<string, SourceText>>;
  /** Present if even the names of the parameters are unknown. */
  unknownParameters?: UnknownValue;
  /** Where the author would add a parameter, such as the argument of a module. The default is the policy's reference. */
  parametersLocation?: SourceLocation;
}

export interface BucketDeclaration {
  id: string;
  location: SourceLocation;
  name: SourceText;
  table: SourceText;
  /** The number of days, as text. It is absent if the resource does not set it. */
  retentionDays?: SourceText;
}

/** Something that could not be read at all, such as a remote module or a resource whose `for_each` is unknown. */
export interface UnreadPart extends UnknownValue {
  /**
   * What it may declare. `bindings` and `module` may give any group any policy, so they make every verdict unknown.
   * `role` is a classic role permission, which cannot read Grail. `other` is only named in the summary.
   */
  kind: "policy" | "boundary" | "group" | "user" | "bindings" | "bucket" | "module" | "role" | "other";
  /** The address of the resource or the module, or the path of the file. */
  id: string;
  location: SourceLocation;
  /** For `bindings` and `role`, the only group that it affects, if that is known. Other groups' verdicts then stay certain. */
  group?: Reference;
}

export function emptyDeclarations(): AccountDeclarations {
  return {
    policies: [],
    boundaries: [],
    groups: [],
    users: [],
    bindingSets: [],
    buckets: [],
    unread: [],
    findings: [],
  };
}

/** Says which files make up one account, and which reader they need. */
export interface AccountSource {
  reader: "terraform" | "terraform-json" | "monaco" | "iam-api";
  folder: string;
  /** The files to read. For a root module there are none, because its reader finds them. */
  paths: readonly string[];
}
