import { clampInstant } from "../core/time.js";
import { change } from "../services/change.js";
import { createToken, listTokens, revokeToken } from "../services/iam/tokens.js";
import type { Token as TokenRow } from "../store/generated/prisma/client.js";
import { builder } from "./builder.js";
import { related } from "./relation.js";
import { User } from "./users.js";

const EXPIRES_AT = "When it stops working; null for never.";
const PERMISSIONS = "The only permissions that it may use, of those that its user has; null for all of them.";

function permissionsOf({ permissions }: TokenRow): string[] | null {
  return permissions.length > 0 ? permissions : null;
}

const Token = builder.prismaObject("Token", {
  description: "A credential of a user. Only its hash is stored.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "What `revokeToken` takes." }),
    name: t.exposeString("name", { nullable: true, description: "What it is for." }),
    createdAt: t.expose("createdAt", { type: "DateTime", description: "When it was made." }),
    expiresAt: t.expose("expiresAt", { type: "DateTime", nullable: true, description: EXPIRES_AT }),
    permissions: t.stringList({ nullable: true, description: PERMISSIONS, resolve: permissionsOf }),
  }),
});

const CreatedToken = builder.objectRef<TokenRow & { secret: string }>("CreatedToken").implement({
  description: "The secret is shown here once; only its hash is stored.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "What `revokeToken` takes." }),
    secret: t.exposeString("secret", { description: "Send it as `Authorization: Bearer <secret>`." }),
    expiresAt: t.expose("expiresAt", { type: "DateTime", nullable: true, description: EXPIRES_AT }),
    permissions: t.stringList({ nullable: true, description: PERMISSIONS, resolve: permissionsOf }),
  }),
});

builder.prismaObjectField(User, "tokens", (t) =>
  t.field({
    type: [Token],
    description: "Another user's need pail:identities:read.",
    resolve: ({ name }, _, { session }) => related(session, `User.tokens ${name}`, () => listTokens(session, name)),
  }),
);

const CreateTokenInput = builder.inputType("CreateTokenInput", {
  description: "A token.",
  fields: (t) => ({
    user: t.string({ description: "Whose it is; the caller's by default." }),
    name: t.string({ description: "What it is for." }),
    expiresAt: t.field({
      type: "DateTime",
      description: "When it stops working. One of your own cannot outlast the token that makes it.",
    }),
    permissions: t.stringList({
      description: "Narrows it to these. A narrowed token can make only tokens as narrow as itself.",
    }),
  }),
});

builder.queryField("tokens", (t) =>
  t.prismaField({
    type: [Token],
    description: "A user's tokens. Another user's need pail:identities:read.",
    args: { user: t.arg.string({ description: "The user's name; the caller's by default." }) },
    resolve: (query, _, { user }, { session }) => listTokens(session, user, query),
  }),
);

builder.mutationFields((t) => ({
  createToken: t.field({
    type: CreatedToken,
    description: "One for another user needs pail:identities:write.",
    args: { input: t.arg({ type: CreateTokenInput, required: true, description: "The token." }) },
    resolve: (_, { input }, { session }) =>
      change(session, (it) =>
        createToken(it, {
          ...input,
          expiresAt: input.expiresAt == null ? undefined : Math.floor(clampInstant(input.expiresAt) / 1000),
        }),
      ),
  }),
  revokeToken: t.boolean({
    description: "It stops working from the next request. Another user's needs pail:identities:write.",
    args: { id: t.arg.id({ required: true, description: "The token's id." }) },
    resolve: (_, { id }, { session }) => change(session, (it) => revokeToken(it, id)).then(() => true),
  }),
}));
