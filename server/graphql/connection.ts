import type { ObjectRef } from "@pothos/core";
import type { LazyConnection } from "../services/data/records.js";
import { builder } from "./builder.js";

type Types = typeof builder.$inferSchemaTypes;

interface PageInfo {
  hasNextPage: boolean;
  startCursor: string | undefined;
  endCursor: string | undefined;
}

const PageInfo = builder.objectRef<PageInfo>("PageInfo").implement({
  description: "The position of a page in the full result.",
  fields: (t) => ({
    hasNextPage: t.exposeBoolean("hasNextPage", { description: "Whether there is another page after this one." }),
    hasPreviousPage: t.boolean({
      description: "Always false, because paging only goes forward.",
      resolve: () => false,
    }),
    startCursor: t.exposeString("startCursor", { nullable: true, description: "The cursor of the page's first node." }),
    endCursor: t.exposeString("endCursor", {
      nullable: true,
      description: "Pass this cursor as `after` to get the next page.",
    }),
  }),
});

/** Defines the Relay types for paging through `node`. For `Record`, they are `RecordConnection` and `RecordEdge`. */
export function connectionType<T extends object>(
  node: ObjectRef<Types, T>,
  encodeCursor: (node: T) => string,
): ObjectRef<Types, LazyConnection<T>> {
  const Node = node as ObjectRef<Types, object>;
  const Edge = builder.objectRef<{ node: T }>(`${node.name}Edge`).implement({
    description: "A node with its cursor.",
    fields: (t) => ({
      node: t.field({ type: Node, description: "The node.", resolve: (edge) => edge.node }),
      cursor: t.string({
        description: "Pass this cursor as `after` to get the results that follow this node.",
        resolve: (edge) => encodeCursor(edge.node),
      }),
    }),
  });
  return builder.objectRef<LazyConnection<T>>(`${node.name}Connection`).implement({
    description: "One page of results, as a Relay connection.",
    fields: (t) => ({
      nodes: t.field({
        type: [Node],
        description: "The results on this page.",
        resolve: async ({ page }) => (await page()).nodes,
      }),
      edges: t.field({
        type: [Edge],
        description: "The results on this page, each with its cursor.",
        resolve: async ({ page }) => (await page()).nodes.map((each) => ({ node: each })),
      }),
      pageInfo: t.field({
        type: PageInfo,
        description: "The position of this page in the full result.",
        resolve: async ({ page }) => {
          const { nodes, hasNextPage } = await page();
          const [startCursor, endCursor] = [nodes[0], nodes.at(-1)].map((each) => each && encodeCursor(each));
          return { hasNextPage, startCursor, endCursor };
        },
      }),
      totalCount: t.field({
        type: "SafeInt",
        description: "The number of results on all pages together. It is computed only if you select this field.",
        resolve: ({ count }) => count(),
      }),
    }),
  });
}
