import SchemaBuilder from "@pothos/core";
import PrismaPlugin from "@pothos/plugin-prisma";
import type { Micros, Time } from "../core/time.js";
import type { Session } from "../services/session.js";
import type PrismaTypes from "../store/generated/pothos.js";
import { getDatamodel } from "../store/generated/pothos.js";

export interface Context {
  session: Session;
}

export const builder = new SchemaBuilder<{
  Context: Context;
  PrismaTypes: PrismaTypes;
  DefaultFieldNullability: false;
  Scalars: {
    ID: { Input: string; Output: string };
    JSON: { Input: unknown; Output: unknown };
    SafeInt: { Input: number; Output: number };
    DateTime: { Input: Micros; Output: Micros | Date };
    Time: { Input: Time; Output: never };
    Duration: { Input: Micros; Output: never };
  };
}>({
  plugins: [PrismaPlugin],
  defaultFieldNullability: false,
  prisma: { client: ({ session }) => session.db.prisma, dmmf: getDatamodel() },
});

builder.queryType({ description: "Each answer holds only what the caller's policies allow." });
builder.mutationType({ description: "Each change is stored whole or not at all, and holds from the next request." });
builder.subscriptionType({ description: "Served as server-sent events." });
