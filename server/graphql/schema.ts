/**
 * Assembles the GraphQL schema. Importing a file adds its types and fields to the builder, so a new file must be
 * listed here. `npm test -- -u` then updates schema.graphql.
 */
import type { GraphQLSchema } from "graphql";
import { builder } from "./builder.js";
import { withResolverLimits } from "./resolver-limits.js";
import "./scalars.js";
import "./bindings.js";
import "./boundaries.js";
import "./buckets.js";
import "./diagnostics.js";
import "./dql.js";
import "./entities.js";
import "./explanations.js";
import "./fieldsets.js";
import "./groups.js";
import "./ingest.js";
import "./policies.js";
import "./records.js";
import "./routing-rules.js";
import "./summaries.js";
import "./tokens.js";
import "./users.js";
import "./workspace.js";

export const schema: GraphQLSchema = withResolverLimits(builder.toSchema());
