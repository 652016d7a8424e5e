import type { Binding } from "../access/bind.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Target } from "../catalog/target.js";
import type { ParsedBoundary } from "../syntax/ast.js";
import type { TextSpan } from "../syntax/span.js";
import type { Rule } from "./rule.js";

/** A binding, with the spans where it and its boundaries appear in the file that declares it. */
export interface LocatedBinding extends Binding {
  span: TextSpan;
  boundaries: readonly { name: string; syntax: ParsedBoundary; span: TextSpan }[];
}

/** A rule that checks the bindings of a workspace's groups. Its findings are reported in pail.yaml. */
export type BindingRule = Rule<{
  groups: readonly { name: string; bindings: readonly LocatedBinding[] }[];
  buckets: readonly { name: string }[];
  catalog: Catalog;
  target?: Target;
}>;
