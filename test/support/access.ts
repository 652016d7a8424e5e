import { buildAccess } from "../../server/policy/access/bind.js";
import { lintBoundary, lintPolicy } from "../../server/policy/lint/lint.js";
import type { TestBinding } from "./server.js";

function clean<S>({ syntax, findings }: { syntax: S; findings: { severity: string; message: string }[] }): S {
  const error = findings.find(({ severity }) => severity === "error");
  if (error) throw new Error(error.message);
  return syntax;
}

export function bindingOf(binding: string | TestBinding, index = 0) {
  const {
    statements = "",
    boundaries = [],
    parameters,
  } = typeof binding === "string" ? ({ statements: binding } as TestBinding) : binding;
  return {
    policy: { name: `policy-${index}`, syntax: clean(lintPolicy(statements)) },
    boundaries: boundaries.map((text, place) => ({ name: `boundary-${place}`, syntax: clean(lintBoundary(text)) })),
    parameters: parameters as any,
  };
}

/** Access in memory, from texts. */
export function accessOf(bindings: (string | TestBinding)[], subject = {}) {
  return buildAccess(
    { name: "reader", groups: ["readers"], environmentId: "env", ...subject },
    bindings.map(bindingOf),
  );
}
