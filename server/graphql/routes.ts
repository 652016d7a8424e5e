import { change } from "../services/change.js";
import { listRoutes, type Route as RouteShape, setRoutes } from "../services/data/routes.js";
import { builder } from "./builder.js";
import { Filter } from "./filter.js";

const DESCRIPTIONS = {
  when: "The Filter that a record must pass. Without one, the rule takes every record.",
  bucket: "Where the record goes. Without one, the table's default.",
  securityContext: "Replaces the record's `dt.security_context`.",
};

const Route = builder.objectRef<RouteShape>("Route").implement({
  description: "A routing rule. The first that takes a record which names no bucket decides.",
  fields: (t) => ({
    table: t.exposeString("table", { description: "The table whose records it routes." }),
    when: t.expose("when", { type: "JSON", nullable: true, description: DESCRIPTIONS.when }),
    bucket: t.exposeString("bucket", { nullable: true, description: DESCRIPTIONS.bucket }),
    securityContext: t.exposeString("securityContext", { nullable: true, description: DESCRIPTIONS.securityContext }),
  }),
});

const RouteInput = builder.inputType("RouteInput", {
  description: "A routing rule. It sets a bucket, a security context or both.",
  fields: (t) => ({
    when: t.field({ type: Filter, description: DESCRIPTIONS.when }),
    bucket: t.string({ description: DESCRIPTIONS.bucket }),
    securityContext: t.string({ description: DESCRIPTIONS.securityContext }),
  }),
});

export const TableRoutesInput = builder.inputType("TableRoutesInput", {
  description: "All the routing rules of one table.",
  fields: (t) => ({
    table: t.string({ required: true, description: "Such as `logs`." }),
    routes: t.field({ type: [RouteInput], required: true, description: "In order." }),
  }),
});

builder.queryField("routes", (t) =>
  t.field({
    type: [Route],
    description: "The routing rules, in order within each table. Needs pail:routes:read.",
    args: { table: t.arg.string({ description: "Only this table's." }) },
    resolve: (_, { table }, { session }) => listRoutes(session, table),
  }),
);

builder.mutationField("setRoutes", (t) =>
  t.field({
    type: [Route],
    description: "Replaces a table's routing rules. Needs pail:routes:write.",
    args: {
      table: t.arg.string({ required: true, description: "Such as `logs`." }),
      routes: t.arg({ type: [RouteInput], required: true, description: "In order. An empty list removes them all." }),
    },
    resolve: (_, { table, routes }, { session }) => change(session, (it) => setRoutes(it, table, routes)),
  }),
);
