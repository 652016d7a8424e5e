import { type GraphQLNamedType, printSchema } from "graphql";
import { expect, test } from "vitest";
import { schema } from "../../server/graphql/schema.js";

test("schema.graphql is the code's schema; `npm test -- -u` writes it", async () => {
  await expect(`${printSchema(schema)}\n`).toMatchFileSnapshot("../../schema.graphql");
});

test("every type, field, argument and enum value has a description", () => {
  const partsOf = (type: GraphQLNamedType & { getFields?: () => object; getValues?: () => readonly any[] }) => [
    type,
    ...Object.values(type.getFields?.() ?? {}).flatMap((field) => [field, ...(field.args ?? [])]),
    ...(type.getValues?.() ?? []),
  ];
  const own = Object.values(schema.getTypeMap()).filter(({ name }) => !name.startsWith("__"));
  expect(
    own.flatMap((type) => partsOf(type).flatMap((part) => (part.description ? [] : `${type.name}.${part.name}`))),
  ).toEqual([]);
});
