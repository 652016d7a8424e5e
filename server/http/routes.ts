import { FairQueue } from "../core/fair-queue.js";
import type { Limits } from "../core/limits.js";
import { maxExpandedBytes } from "../ingest/otlp/size.js";
import type { BackgroundQueries } from "../services/dql/background-queries.js";
import type { HttpRoute } from "./exchange.js";
import { bucketDefinitionsRoute } from "./grail/bucket-definitions.js";
import { grailIngestRoutes } from "./grail/ingest/routes.js";
import { GrailQueryRoute } from "./grail/query/route.js";
import { graphqlRoute } from "./graphql/route.js";
import { otlpRoutes } from "./otlp/routes.js";

/** Returns the routes that act on behalf of a caller. The paths that need no token are in probes.ts. */
export function apiRoutes(limits: Limits, backgroundQueries: BackgroundQueries): HttpRoute[] {
  // Each record gets a copy of its resource's attributes or its URL's fields, so a small body can become a large batch.
  const expandedBatches = new FairQueue({ capacity: 2 * maxExpandedBytes(limits), share: maxExpandedBytes(limits) });
  return [
    graphqlRoute(limits),
    ...otlpRoutes(limits, expandedBatches),
    ...grailIngestRoutes(expandedBatches),
    bucketDefinitionsRoute,
    new GrailQueryRoute(backgroundQueries),
  ];
}
