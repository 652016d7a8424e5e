import { expect, test } from "vitest";
import { useServer } from "../support/server.js";

const server = useServer();
const UPSERT =
  "mutation($view: String!, $entities: [EntityInput!]!) { upsertEntities(view: $view, entities: $entities) { accepted } }";
const upsert = (type: string, entities: object[]) => server.admin.run(UPSERT, { view: `dt.entity.${type}`, entities });

test("an upsert creates the view, and leaves what it does not give", async () => {
  await upsert("host", [
    { id: "a", name: "A", fields: { os: { type: "linux" } } },
    { id: "b", name: "B", fields: { old: 1 } },
    { id: "c" },
  ]);
  await upsert("host", [
    { id: "a", name: "A2" },
    { id: "b", fields: { first: 1 } },
    { id: "b", fields: { last: 1 } },
  ]);
  const { views, entities } = await server.admin.run(
    '{ views { name } entities(view: "dt.entity.host") { nodes { id name fields } } }',
  );
  expect(views).toEqual([{ name: "dt.entity" }, { name: "dt.entity.host" }]);
  expect(entities.nodes).toEqual([
    { id: "a", name: "A2", fields: { "os.type": "linux" } },
    { id: "b", name: "B", fields: { last: 1 } },
    { id: "c", name: null, fields: {} },
  ]);
});

test("a bad entity refuses its batch, and entities are no table", async () => {
  await expect(upsert("disk", [{ id: "a" }, { id: "b", fields: { x: "\0" } }])).rejects.toMatchObject({
    code: "BAD_USER_INPUT",
    record: 1,
    field: "x",
  });
  expect(await server.admin.refusal(UPSERT, { view: "dt.entity", entities: [] })).toMatchObject({
    code: "BAD_USER_INPUT",
  });
  expect((await server.admin.run('{ entities(view: "dt.entity.disk") { totalCount } }')).entities.totalCount).toBe(0);
  await expect(server.admin.fields("entities")).rejects.toThrow(/through views/);
});

test("dt.entity pages through every type, and filters by name", async () => {
  await upsert("service", [
    { id: "a", name: "cart", fields: { "dt.security_context": "shop", "entity.type": "dt.entity.host" } },
  ]);
  const page = async (more: string) =>
    (
      await server.admin.run(
        `{ entities(view: "dt.entity", ${more}) { totalCount nodes { view id } pageInfo { endCursor } } }`,
      )
    ).entities;
  const first = await page("first: 3");
  expect(await page(`after: "${first.pageInfo.endCursor}"`)).toMatchObject({
    totalCount: 4,
    nodes: [{ view: "dt.entity.service", id: "a" }],
  });
  for (const field of ["entity.name", "name"])
    expect((await page(`filter: { field: "${field}", equals: "cart" }`)).totalCount).toBe(1);
  expect((await page('filter: { not: { field: "id", equals: "a" } }')).totalCount).toBe(2);
});

test("a field cannot pass an entity off as another type, and hidden entities leave no view and are not deleted", async () => {
  const user = await server.user([
    'ALLOW storage:records:delete; ALLOW storage:entities:read WHERE storage:entity.type = "dt.entity.host";',
  ]);
  expect(await user.run('{ views { name } entities(view: "dt.entity.service") { totalCount } }')).toEqual({
    views: [{ name: "dt.entity" }, { name: "dt.entity.host" }],
    entities: { totalCount: 0 },
  });
  expect((await user.run('mutation { deleteEntities(view: "dt.entity") { count } }')).deleteEntities.count).toBe(3);
  expect((await server.admin.run('{ entities(view: "dt.entity") { totalCount } }')).entities.totalCount).toBe(1);
});

test("STARTSWITH matches any value of an entity's security context, and a type may be in upper snake case", async () => {
  const contexts = { one: "blue-web", several: ["red", "blue-web"], other: ["red", "navy-blue"], nested: [["blue"]] };
  await upsert(
    "process_group_instance",
    Object.entries(contexts).map(([id, context]) => ({ id, fields: { "dt.security_context": context } })),
  );
  const visibleIds = async (condition: string) => {
    const user = await server.user([
      `ALLOW storage:entities:read WHERE storage:entity.type = "PROCESS_GROUP_INSTANCE" AND storage:dt.security_context ${condition};`,
    ]);
    const { entities } = await user.run('{ entities(view: "dt.entity") { nodes { id } } }');
    return entities.nodes.map(({ id }) => id);
  };
  expect(await visibleIds('STARTSWITH "blue"')).toEqual(["one", "several"]);
  expect(await visibleIds('= "blue-web"')).toEqual(["one"]);
  expect(await visibleIds('STARTSWITH "green"')).toEqual([]);
});
