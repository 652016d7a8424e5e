import { change } from "../services/change.js";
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
import { Diagnostic } from "./diagnostics.js";

export const Boundary = builder.prismaObject("Boundary", {
  description: "Conditions that a binding adds to each ALLOW whose permission takes them.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "It never changes." }),
    name: t.exposeString("name", { description: "Unique among boundaries." }),
    description: t.exposeString("description", { nullable: true, description: "What it limits access to." }),
    conditions: t.exposeString("conditions", { description: "Its text, as it was given." }),
    version: t.exposeInt("version", { description: "Raised by each update." }),
    diagnostics: t.field({
      type: [Diagnostic],
      description: "Its warnings and hints.",
      resolve: ({ conditions }) => diagnose("boundary", conditions),
    }),
  }),
});

export const CreateBoundaryInput = builder.inputType("CreateBoundaryInput", {
  description: "A boundary.",
  fields: (t) => ({
    name: t.string({ required: true, description: "Unique among boundaries." }),
    description: t.string({ description: "What it limits access to." }),
    conditions: t.string({
      required: true,
      description: "Up to 10 conditions. INVALID_POLICY, with `diagnostics`, if one has an error.",
    }),
  }),
});

const UpdateBoundaryInput = builder.inputType("UpdateBoundaryInput", {
  description: "What is left out stays as it is.",
  fields: (t) => ({
    description: t.string({ description: "What it limits access to. Null clears it." }),
    conditions: t.string({
      description: "Its text. Refused if a binding would then lack a parameter, or have one too many.",
    }),
  }),
});

builder.queryFields((t) => ({
  boundaries: t.prismaField({
    type: [Boundary],
    description: "Every boundary. Needs iam:boundaries:read.",
    resolve: (query, _, __, { session }) => listBoundaries(session, query),
  }),
  boundary: t.prismaField({
    type: Boundary,
    nullable: true,
    description: "One boundary. Needs iam:boundaries:read.",
    args: nameArgs,
    resolve: (query, _, { name }, { session }) => findBoundary(session, name, query),
  }),
}));

builder.mutationFields((t) => ({
  createBoundary: t.field({
    type: Boundary,
    description: "Needs iam:boundaries:write.",
    args: { input: t.arg({ type: CreateBoundaryInput, required: true, description: "The boundary." }) },
    resolve: (_, { input }, { session }) => change(session, (it) => createBoundary(it, input)),
  }),
  updateBoundary: t.field({
    type: Boundary,
    description: "Needs iam:boundaries:write.",
    args: { ...versionArgs, input: t.arg({ type: UpdateBoundaryInput, required: true, description: "The changes." }) },
    resolve: (_, { name, version, input }, { session }) =>
      change(session, (it) => updateBoundary(it, name, version, input)),
  }),
  deleteBoundary: t.boolean({
    description: "CONFLICT while a binding uses it. Needs iam:boundaries:write.",
    args: nameArgs,
    resolve: (_, { name }, { session }) => change(session, (it) => deleteBoundary(it, name)).then(() => true),
  }),
}));
