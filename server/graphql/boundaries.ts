import { runChange } from "../services/change.js";
import {
  createBoundary,
  deleteBoundary,
  findBoundary,
  listBoundaries,
  updateBoundary,
} from "../services/iam/boundaries.js";
import { diagnose } from "../services/iam/policy-texts.js";
import { nameArgs, versionArgs } from "./arguments.js";
import { builder } from "./builder.js";
import { DiagnosticType } from "./diagnostics.js";

export const BoundaryType = builder.prismaObject("Boundary", {
  description:
    "A boundary is a set of conditions that restricts a binding. Each condition is added to the ALLOW statements whose permission supports it.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "An id that never changes." }),
    name: t.exposeString("name", { description: "A name that is unique among boundaries." }),
    description: t.exposeString("description", {
      nullable: true,
      description: "A note on what the boundary limits access to.",
    }),
    conditions: t.exposeString("conditions", { description: "The boundary's text, exactly as it was submitted." }),
    version: t.exposeInt("version", { description: "A number that increases with each update." }),
    diagnostics: t.field({
      type: [DiagnosticType],
      description: "The linter's warnings and hints for the boundary's text.",
      resolve: ({ conditions }, _, { session }) => session.takeTurn().then(() => diagnose("boundary", conditions)),
    }),
  }),
});

export const CreateBoundaryInput = builder.inputType("CreateBoundaryInput", {
  description: "A boundary.",
  fields: (t) => ({
    name: t.string({ required: true, description: "A name that is unique among boundaries." }),
    description: t.string({ description: "A note on what the boundary limits access to." }),
    conditions: t.string({
      required: true,
      description:
        "The boundary's text, with up to 10 conditions. A text with an error is rejected with INVALID_POLICY, and the error's `diagnostics` say why.",
    }),
  }),
});

const UpdateBoundaryInput = builder.inputType("UpdateBoundaryInput", {
  description: "Changes to a boundary. An omitted field keeps its value.",
  fields: (t) => ({
    description: t.string({ description: "A note on what the boundary limits access to. Null clears it." }),
    conditions: t.string({
      description: "The new text. It is rejected if an existing binding would then have a missing or unused parameter.",
    }),
  }),
});

builder.queryFields((t) => ({
  boundaries: t.prismaField({
    type: [BoundaryType],
    description: "Every boundary. Needs iam:boundaries:read.",
    resolve: (query, _, __, { session }) => listBoundaries(session, query),
  }),
  boundary: t.prismaField({
    type: BoundaryType,
    nullable: true,
    description: "The boundary with this name, or null. Needs iam:boundaries:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findBoundary(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createBoundary: t.field({
    type: BoundaryType,
    description: "Creates a boundary. Needs iam:boundaries:write.",
    args: { input: t.arg({ type: CreateBoundaryInput, required: true, description: "The boundary." }) },
    resolve: (_, { input }, { session }) => runChange(session, (transaction) => createBoundary(transaction, input)),
  }),
  updateBoundary: t.field({
    type: BoundaryType,
    description: "Changes a boundary. Needs iam:boundaries:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateBoundaryInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      runChange(session, (transaction) => updateBoundary(transaction, name, version, input)),
  }),
  deleteBoundary: t.boolean({
    description: "Deletes a boundary. Fails with CONFLICT while a binding uses it. Needs iam:boundaries:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) =>
      runChange(session, (transaction) => deleteBoundary(transaction, name)).then(() => true),
  }),
}));
