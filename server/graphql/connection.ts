import type { ObjectRef } from "@pothos/core";
import type { Connection } from "../services/data/records.js";
import { builder } from "./builder.js";

type Types = typeof builder.$inferSchemaTypes;

interface PageInfo {
  hasNextPage: boolean;
  startCursor: string | undefined;
  endCursor: string | undefined;
}

const PageInfo = builder.objectRef<PageInfo>("PageInfo").implement({
  description: "Where a page lies.",
  fields: (t) => ({
    hasNextPage: t.exposeBoolean("hasNextPage", { description: "Whether more follows." }),
    hasPreviousPage: t.boolean({ description: "Always false: pages go forward only.", resolve: () => false }),
    startCursor: t.exposeString("startCursor", { nullable: true, description: "The cursor of the page's first node." }),
    endCursor: t.exposeString("endCursor", { nullable: true, description: "Pass it as `after` for the next page." }),
  }),
});

export function connectionOf<T extends object>(
  node: ObjectRef<Types, T>,
  cursorOf: (node: T) => string,
): ObjectRef<Types, Connection<T>> {
  const Node = node as ObjectRef<Types, object>;
  const Edge = builder.objectRef<{ node: T }>(`${node.name}Edge`).implement({
    description: "A node with its cursor.",
    fields: (t) => ({
      node: t.field({ type: Node, description: "The node.", resolve: (edge) => edge.node }),
      cursor: t.string({
        description: "Pass it as `after` for what follows this node.",
        resolve: (edge) => cursorOf(edge.node),
      }),
    }),
  });
  return builder.objectRef<Connection<T>>(`${node.name}Connection`).implement({
    description: "A Relay connection.",
    fields: (t) => ({
      nodes: t.field({ type: [Node], description: "This page.", resolve: async ({ page }) => (await page()).nodes }),
      edges: t.field({
        type: [Edge],
        description: "This page, with cursors.",
        resolve: async ({ page }) => (await page()).nodes.map((each) => ({ node: each })),
      }),
      pageInfo: t.field({
        type: PageInfo,
        description: "Where this page lies.",
        resolve: async ({ page }) => {
          const { nodes, hasNextPage } = await page();
          const [startCursor, endCursor] = [nodes[0], nodes.at(-1)].map((each) => each && cursorOf(each));
          return { hasNextPage, startCursor, endCursor };
        },
      }),
      totalCount: t.field({
        type: "SafeInt",
        description: "How many there are on all pages. Computed only when asked for.",
        resolve: ({ count }) => count(),
      }),
    }),
  });
}
