import type { Filter } from "./filter.js";

/**
 * A rule that chooses the bucket or the security context of an incoming record. Without `when`, it matches every
 * record.
 */
export interface RoutingRule {
  table: string;
  when?: Filter;
  bucket?: string;
  securityContext?: string;
}
