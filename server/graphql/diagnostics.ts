import type { Diagnostic as DiagnosticShape } from "../policy/syntax/finding.js";
import { auditQuery } from "../services/auth/permit.js";
import { diagnose, withinSize } from "../services/iam/policy-texts.js";
import { builder } from "./builder.js";

const Severity = builder.enumType("Severity", {
  description: "How much a finding matters.",
  values: {
    ERROR: { description: "The text cannot be stored." },
    WARNING: { description: "It probably does not do what was meant." },
    INFO: { description: "Worth knowing." },
    HINT: { description: "Often meant so." },
  },
});

export const Diagnostic = builder.objectRef<DiagnosticShape>("Diagnostic").implement({
  description: "A finding in a policy or a boundary. Lines and columns count from 1.",
  fields: (t) => ({
    code: t.exposeString("code", { description: "The rule's stable name." }),
    severity: t.expose("severity", { type: Severity, description: "How much it matters." }),
    message: t.exposeString("message", { description: "What will happen, and what to do." }),
    line: t.exposeInt("line", { description: "Where it starts." }),
    column: t.exposeInt("column", { description: "Where it starts, in UTF-16 units." }),
    endLine: t.exposeInt("endLine", { description: "Where it ends." }),
    endColumn: t.exposeInt("endColumn", { description: "Just past its end." }),
    helpUrl: t.exposeString("helpUrl", { description: "The rule's entry in the manual, relative to Pail's package." }),
  }),
});

builder.queryFields((t) => ({
  validatePolicy: t.field({
    type: [Diagnostic],
    description: "Lints a policy's text, and stores nothing.",
    args: { statements: t.arg.string({ required: true, description: "The text." }) },
    resolve: (_, { statements }, { session }) => {
      auditQuery(session, "validatePolicy");
      return diagnose("policy", withinSize(statements, session.db.limits));
    },
  }),
  validateBoundary: t.field({
    type: [Diagnostic],
    description: "Lints a boundary's text, and stores nothing.",
    args: { conditions: t.arg.string({ required: true, description: "The text." }) },
    resolve: (_, { conditions }, { session }) => {
      auditQuery(session, "validateBoundary");
      return diagnose("boundary", withinSize(conditions, session.db.limits));
    },
  }),
}));
