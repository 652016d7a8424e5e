/**
 * The Pothos schema builder. Each file in this folder adds the types and fields of one subject to it, and schema.ts
 * builds the result. Resolvers leave permission checks to the services that they call.
 */
import SchemaBuilder from "@pothos/core";
import PrismaPlugin from "@pothos/plugin-prisma";
import type { Micros, TimeExpression } from "../core/time.js";
import type { Session } from "../services/session.js";
import type PrismaTypes from "../store/generated/pothos.js";
import { getDatamodel } from "../store/generated/pothos.js";
import { ArgumentLimiter } from "./argument-limits.js";
import { FieldPicker } from "./field-picker.js";
import { RelationLoader } from "./relation-loader.js";

/** What every resolver receives. There is one for each request. */
export interface ResolverContext {
  session: Session;
  relations: RelationLoader;
  fieldPicker: FieldPicker;
  argumentLimiter: ArgumentLimiter;
  rootFieldsStarted: number;
}

export function createResolverContext(session: Session): ResolverContext {
  return {
    session,
    relations: new RelationLoader(session),
    fieldPicker: new FieldPicker(session.responseBudget),
    argumentLimiter: new ArgumentLimiter(session.db.limits),
    rootFieldsStarted: 0,
  };
}

export const builder = new SchemaBuilder<{
  Context: ResolverContext;
  PrismaTypes: PrismaTypes;
  DefaultFieldNullability: false;
  Scalars: {
    ID: { Input: string; Output: string };
    JSON: { Input: unknown; Output: unknown };
    SafeInt: { Input: number; Output: number };
    DateTime: { Input: Micros; Output: Micros | Date };
    Time: { Input: TimeExpression; Output: never };
    Duration: { Input: Micros; Output: never };
  };
}>({
  plugins: [PrismaPlugin],
  defaultFieldNullability: false,
  prisma: { client: ({ session }) => session.db.prisma, dmmf: getDatamodel() },
});

builder.queryType({ description: "Every result contains only what the caller's policies allow." });
builder.mutationType({ description: "Every change is atomic, and takes effect from the next request." });
builder.subscriptionType({ description: "Subscriptions are delivered as server-sent events." });
