import type { FieldsetDefinition } from "../access/levels.js";
import type { Target } from "./target.js";

/** Grail's predefined fieldsets, with the fields that Dynatrace's field reference tags as sensitive. */
const GRAIL_FIELDSETS: readonly FieldsetDefinition[] = [
  {
    name: "builtin-sensitive-spans",
    tables: ["spans"],
    fields: [
      "client.ip",
      "db.connection_string",
      "db.query.parameters",
      "http.request.header",
      "url.full",
      "url.query",
    ],
  },
  // Grail hides only the request attributes that an environment marks as confidential, which no policy file shows.
  { name: "builtin-request-attributes-spans", tables: ["spans"], fields: ["request_attribute"] },
  {
    name: "builtin-sensitive-user-events-and-sessions",
    tables: ["user.events", "user.sessions"],
    fields: ["client.ip", "geo.location.latitude", "geo.location.longitude"],
  },
];

/** A Pail server has no built-in fieldsets. */
export function builtInFieldsets(target?: Target): readonly FieldsetDefinition[] {
  return target === "grail" ? GRAIL_FIELDSETS : [];
}
