import type { Filter } from "./filter.js";

export interface RoutingRule {
  table: string;
  when?: Filter;
  bucket?: string;
  securityContext?: string;
}
