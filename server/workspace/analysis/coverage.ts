/** Says how much of an account was examined, so that nothing is skipped in silence. */
import { quoted } from "../../core/errors.js";
import { type Account, allBindings, type UnknownPart } from "../account/account.js";

export interface Count {
  examined: number;
  total: number;
}

export type Coverage = Record<"policies" | "boundaries" | "bindings" | "buckets", Count>;

const KIND_NAMES: Readonly<Record<UnknownPart["kind"], string>> = {
  policy: "the policy ",
  boundary: "the boundary ",
  group: "the group ",
  user: "the user ",
  binding: "the binding of ",
  bindings: "the bindings ",
  bucket: "the bucket ",
  role: "the role permissions of ",
  module: "",
  other: "",
};

/** `counts` says which unknown parts keep something from counting as examined. */
export function coverageOf(account: Account, counts: (part: UnknownPart) => boolean): Coverage {
  const count = <T>(items: readonly T[], isExamined: (item: T) => boolean): Count => ({
    examined: items.filter(isExamined).length,
    total: items.length,
  });
  // A module that could not be read has a stand-in for its bindings, whose number is unknown.
  const bindings = allBindings(account).filter(({ policy }) => !policy.unknown || policy.unknown.kind === "policy");
  const unknownBuckets = account.unknownParts.filter(({ kind }) => kind === "bucket");
  return {
    policies: count(account.policies, ({ unknown }) => !unknown || !counts(unknown)),
    boundaries: count(account.boundaries, ({ unknown }) => !unknown || !counts(unknown)),
    bindings: count(bindings, ({ dependsOn }) => !dependsOn.some(counts)),
    buckets: {
      examined: account.customBuckets.length + unknownBuckets.filter((part) => !counts(part)).length,
      total: account.customBuckets.length + unknownBuckets.length,
    },
  };
}

/** Whether anything could be examined at least in part. A policy with one unknown value still has its syntax checked. */
export function examinedAnything(account: Account): boolean {
  const bound = allBindings(account).map(({ policy }) => policy);
  const texts = [...account.policies, ...account.boundaries, ...bound];
  return (
    account.customBuckets.length > 0 || texts.some(({ isOpaque, syntax }) => !isOpaque || syntax.tokens.length > 1)
  );
}

/** Returns a phrase such as `the policy "Readers"`. */
export function describeUnknownPart({ kind, name }: Pick<UnknownPart, "kind" | "name">): string {
  const isName = kind === "policy" || kind === "boundary" || kind === "group" || kind === "user";
  return KIND_NAMES[kind] + (isName ? quoted(name) : name);
}

export function describeUnknownParts(parts: readonly UnknownPart[]): string[] {
  return [...new Set(parts.map(describeUnknownPart))];
}
