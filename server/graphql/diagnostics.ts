import type { LintDiagnostic } from "../policy/syntax/finding.js";
import { auditQuery } from "../services/auth/permissions.js";
import { checkPolicySize, diagnose } from "../services/iam/policy-texts.js";
import { builder } from "./builder.js";

const Severity = builder.enumType("Severity", {
  description: "How serious a finding is.",
  values: {
    ERROR: { description: "The text is invalid and cannot be stored." },
    WARNING: { description: "The text probably does not do what its author intended." },
    INFO: { description: "Something that is useful to know about the text." },
    HINT: { description: "Something that may be a mistake, but is often intended." },
  },
});

export const DiagnosticType = builder.objectRef<LintDiagnostic>("Diagnostic").implement({
  description: "A finding in a policy or a boundary. Lines and columns count from 1.",
  fields: (t) => ({
    code: t.exposeString("code", { description: "The name of the lint rule. These names are stable." }),
    severity: t.expose("severity", { type: Severity, description: "How serious the finding is." }),
    message: t.exposeString("message", { description: "What effect the problem has, and how to fix it." }),
    line: t.exposeInt("line", { description: "The line on which the finding starts." }),
    column: t.exposeInt("column", { description: "The column at which the finding starts, in UTF-16 code units." }),
    endLine: t.exposeInt("endLine", { description: "The line on which the finding ends." }),
    endColumn: t.exposeInt("endColumn", { description: "The column just after the finding's last character." }),
    helpUrl: t.exposeString("helpUrl", {
      description: "A link to the rule in the manual, relative to the root of Pail's package.",
    }),
  }),
});

builder.queryFields((t) => ({
  validatePolicy: t.field({
    type: [DiagnosticType],
    description: "Lints a policy's text without storing it.",
    args: { statements: t.arg.string({ required: true, description: "The text to lint." }) },
    resolve: (_, { statements }, { session }) => {
      auditQuery(session, "validatePolicy");
      return diagnose("policy", checkPolicySize(statements, session.db.limits));
    },
  }),
  validateBoundary: t.field({
    type: [DiagnosticType],
    description: "Lints a boundary's text without storing it.",
    args: { conditions: t.arg.string({ required: true, description: "The text to lint." }) },
    resolve: (_, { conditions }, { session }) => {
      auditQuery(session, "validateBoundary");
      return diagnose("boundary", checkPolicySize(conditions, session.db.limits));
    },
  }),
}));
