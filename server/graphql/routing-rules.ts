import { runChange } from "../services/change.js";
import { listRoutes, type RouteDefinition, setRoutes } from "../services/data/routes.js";
import { builder } from "./builder.js";
import { FilterInput } from "./filter.js";

const DESCRIPTIONS = {
  when: "The Filter that a record must match. If there is none, the rule matches every record.",
  bucket: "The bucket that matching records go to. If there is none, they go to the table's default bucket.",
  securityContext: "A value that replaces the `dt.security_context` of matching records.",
};

const RouteType = builder.objectRef<RouteDefinition>("Route").implement({
  description: "A routing rule. When a record is sent without a bucket, the first rule that matches it is applied.",
  fields: (t) => ({
    table: t.exposeString("table", { description: "The table whose records the rule routes." }),
    when: t.expose("when", { type: "JSON", nullable: true, description: DESCRIPTIONS.when }),
    bucket: t.exposeString("bucket", { nullable: true, description: DESCRIPTIONS.bucket }),
    securityContext: t.exposeString("securityContext", { nullable: true, description: DESCRIPTIONS.securityContext }),
  }),
});

const RouteInput = builder.inputType("RouteInput", {
  description: "A routing rule. It sets a bucket, a security context or both.",
  fields: (t) => ({
    when: t.field({ type: FilterInput, description: DESCRIPTIONS.when }),
    bucket: t.string({ description: DESCRIPTIONS.bucket }),
    securityContext: t.string({ description: DESCRIPTIONS.securityContext }),
  }),
});

export const TableRoutesInput = builder.inputType("TableRoutesInput", {
  description: "All the routing rules of one table.",
  fields: (t) => ({
    table: t.string({ required: true, description: "The table's name, such as `logs`." }),
    routes: t.field({
      type: [RouteInput],
      required: true,
      description: "The rules, in the order in which they are tried.",
    }),
  }),
});

builder.queryField("routes", (t) =>
  t.field({
    type: [RouteType],
    description: "The routing rules, in order within each table. Needs pail:routes:read.",
    args: { table: t.arg.string({ description: "Lists only the rules of this table." }) },
    resolve: (_, { table }, { session }) => listRoutes(session, table),
  }),
);

builder.mutationField("setRoutes", (t) =>
  t.field({
    type: [RouteType],
    description: "Replaces a table's routing rules. Needs pail:routes:write.",
    args: {
      table: t.arg.string({ required: true, description: "The table's name, such as `logs`." }),
      routes: t.arg({
        type: [RouteInput],
        required: true,
        description: "The rules, in the order in which they are tried. An empty list removes all the table's rules.",
      }),
    },
    resolve: (_, { table, routes }, { session }) =>
      runChange(session, (transaction) => setRoutes(transaction, table, routes)),
  }),
);
