/**
 * Finds the place where the author would add a parameter to a binding. A module often passes on what its caller wrote:
 *
 *   module "iam" {                                        dynamic "policy" {
 *     bindings = {                                          for_each = var.bindings
 *       Logs  = { parameters = { zone = "a" } }             content {
 *       Spans = {}                                            id         = local.policy_ids[policy.key]
 *     }                                                       parameters = policy.value.parameters
 *   }                                                       }
 *                                                         }
 *
 * For the first binding, the place is the key `zone`. The second has no parameters, so the place is the name `Spans`.
 */
import { Text } from "../values/text.js";
import type { FileRange } from "../values/unknown.js";
import { Mapping, unknownPartOf } from "../values/value.js";
import type { ResourceBody } from "./resource-body.js";

/** Returns undefined if the block has no `parameters` argument, since the argument must then be added to the block. */
export function locateParameters(block: ResourceBody, policyName: string | undefined): FileRange | undefined {
  const argument = block.locate("parameters");
  if (isWithin(block.locate(), argument)) return undefined;
  const given = block.argument("parameters");
  const entries = given instanceof Mapping ? given.entries : [];
  // A finding shows its line, so it must not point at an entry whose value may be sensitive.
  const keys = entries
    .flatMap(([key, value]) => (unknownPartOf(value) ? [] : (key.locate() ?? [])))
    .filter((range) => !isWithin(argument, range));
  // A module may merge parameters of its own with those of its caller, which are written in another file.
  const key = keys.find(({ file }) => file !== argument.file) ?? keys[0];
  if (entries.length > 0) return key ?? (unknownPartOf(given) ? undefined : argument);
  return locatePolicyName(block, policyName) ?? argument;
}

/** Returns where the element that a dynamic block was generated for names the policy. */
function locatePolicyName({ iteration = [] }: ResourceBody, policyName: string | undefined): FileRange | undefined {
  return iteration
    .flatMap((part) => (part instanceof Mapping ? part.entries.map(([, value]) => value) : [part]))
    .find((value): value is Text => value instanceof Text && !value.unreadable && value.value === policyName)
    ?.locate();
}

function isWithin(outer: FileRange, inner: FileRange): boolean {
  return inner.file === outer.file && inner.start >= outer.start && inner.end <= outer.end;
}
