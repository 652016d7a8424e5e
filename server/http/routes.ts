import type { Limits } from "../store/limits.js";
import type { Route } from "./exchange.js";
import { graphqlRoute } from "./graphql.js";

/** Every route that acts for a caller. */
export function apiRoutes(limits: Limits): Route[] {
  return [graphqlRoute(limits)];
}
