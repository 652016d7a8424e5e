import type { Limits } from "../core/limits.js";
import type { HttpRoute } from "./exchange.js";
import { bucketDefinitionsRoute } from "./grail/bucket-definitions.js";
import { graphqlRoute } from "./graphql/route.js";
import { otlpRoutes } from "./otlp/routes.js";

/** Returns the routes that act on behalf of a caller. The paths that need no token are in probes.ts. */
export function apiRoutes(limits: Limits): HttpRoute[] {
  return [graphqlRoute(limits), ...otlpRoutes(limits), bucketDefinitionsRoute];
}
