import { expect, test } from "vitest";
import { knownNames } from "../../lsp/workspace-names.js";
import { workspaceWith } from "../support/grail-workspace.js";

test.each([
  ["policy", "Standard User", true],
  ["policy", "Manage environment", false],
  ["bucket", "default_davis_events", true],
  ["fieldset", "builtin-sensitive-spans", true],
  ["group", "admins", false],
])("the editor offers the %s %s for only one target (Grail: %s)", (kind, name, isGrails) => {
  const isOffered = (target: string) => knownNames(kind, workspaceWith("", { target }).workspace).includes(name);
  expect([isOffered("grail"), isOffered("pail")]).toEqual([isGrails, !isGrails]);
});
