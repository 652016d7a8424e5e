import type { Limits } from "../core/limits.js";
import { bucketDefinitionsRoute } from "./bucket-definitions.js";
import type { Route } from "./exchange.js";
import { graphqlRoute } from "./graphql.js";
import { otlpRoutes } from "./otlp.js";

/** Every route that acts for a caller. */
export function apiRoutes(limits: Limits): Route[] {
  return [graphqlRoute(limits), ...otlpRoutes(limits), bucketDefinitionsRoute];
}
