import { clampInstant } from "../core/time.js";
import { runChange } from "../services/change.js";
import { createToken, creatorTokenId, listTokens, revokeToken } from "../services/iam/tokens.js";
import type { Token as TokenRow } from "../store/generated/prisma/client.js";
import { builder } from "./builder.js";
import { UserType } from "./users.js";

const EXPIRES_AT_DESCRIPTION = "When the token expires, or null if it never does.";
const PERMISSIONS_DESCRIPTION =
  "The permissions that the token is restricted to, or null if it is unrestricted. A token never has a permission that its user lacks.";

/** An unrestricted token is stored with an empty list, which the API shows as null. */
function restrictedPermissions({ permissions }: TokenRow): string[] | null {
  return permissions.length > 0 ? permissions : null;
}

const TokenType = builder.prismaObject("Token", {
  description: "An API token of a user. Only a hash of its secret is stored.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "The id to pass to `revokeToken`." }),
    name: t.exposeString("name", { nullable: true, description: "A note on what the token is for." }),
    createdAt: t.expose("createdAt", { type: "DateTime", description: "When the token was created." }),
    createdByTokenId: t.id({
      nullable: true,
      description:
        "The id of the token that this one was created with, which may since have been revoked. Null if it was created without a token, or before Pail recorded this.",
      resolve: creatorTokenId,
    }),
    expiresAt: t.expose("expiresAt", { type: "DateTime", nullable: true, description: EXPIRES_AT_DESCRIPTION }),
    permissions: t.stringList({ nullable: true, description: PERMISSIONS_DESCRIPTION, resolve: restrictedPermissions }),
  }),
});

const CreatedToken = builder.objectRef<TokenRow & { secret: string }>("CreatedToken").implement({
  description: "A new token. Its secret is shown only this once, because Pail stores only a hash of it.",
  fields: (t) => ({
    id: t.exposeID("id", { description: "The id to pass to `revokeToken`." }),
    secret: t.exposeString("secret", { description: "The secret, which is sent as `Authorization: Bearer <secret>`." }),
    expiresAt: t.expose("expiresAt", { type: "DateTime", nullable: true, description: EXPIRES_AT_DESCRIPTION }),
    permissions: t.stringList({ nullable: true, description: PERMISSIONS_DESCRIPTION, resolve: restrictedPermissions }),
  }),
});

builder.prismaObjectField(UserType, "tokens", (t) =>
  t.field({
    type: [TokenType],
    description: "The user's tokens. Listing another user's tokens needs pail:identities:read.",
    resolve: ({ name }, _, { session, relations }) =>
      relations.load(`User.tokens ${name}`, () => listTokens(session, name)),
  }),
);

const CreateTokenInput = builder.inputType("CreateTokenInput", {
  description: "A token.",
  fields: (t) => ({
    user: t.string({ description: "The name of the user who will own the token. The default is the caller." }),
    name: t.string({ description: "A note on what the token is for." }),
    expiresAt: t.field({
      type: "DateTime",
      description:
        "When the token expires. A token that you create for yourself cannot outlive the token that you create it with.",
    }),
    permissions: t.stringList({
      description:
        "Restricts the token to these permissions. A restricted token can create only tokens that are at least as restricted.",
    }),
  }),
});

builder.queryField("tokens", (t) =>
  t.prismaField({
    type: [TokenType],
    description: "A user's tokens. Listing another user's tokens needs pail:identities:read.",
    args: { user: t.arg.string({ description: "The user's name. The default is the caller." }) },
    resolve: (query, _, { user }, { session }) => listTokens(session, user, query),
  }),
);

builder.mutationFields((t) => ({
  createToken: t.field({
    type: CreatedToken,
    description: "Creates a token. Creating one for another user needs pail:identities:write.",
    args: { input: t.arg({ type: CreateTokenInput, required: true, description: "The token." }) },
    resolve: (_, { input }, { session }) =>
      runChange(session, (transaction) =>
        createToken(transaction, {
          ...input,
          expiresAt: input.expiresAt == null ? undefined : Math.floor(clampInstant(input.expiresAt) / 1000),
        }),
      ),
  }),
  revokeToken: t.boolean({
    description:
      "Revokes a token, which stops working from the next request. Revoking another user's token needs pail:identities:write.",
    args: {
      id: t.arg.id({ required: true, description: "The token's id." }),
      withDescendants: t.arg.boolean({
        defaultValue: false,
        description:
          "If true, also revokes every token that was created with this one, directly or through other tokens. Use it when a token has leaked.",
      }),
    },
    resolve: (_, { id, withDescendants }, { session }) =>
      runChange(session, (transaction) => revokeToken(transaction, id, withDescendants === true)).then(() => true),
  }),
}));
