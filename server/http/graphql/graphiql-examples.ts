/** The queries in the tabs that GraphiQL opens with. They work on any server, with or without the demo data. */
export const EXAMPLE_QUERIES: readonly string[] = [
  `# Run this as two users, and compare:
# each gets only what their policies allow.
query WhatCanISee {
  viewer { name }
  summarize(
    table: "logs"
    by: ["k8s.namespace.name"]
  ) {
    rows { group count }
  }
  records(table: "logs", first: 3) {
    totalCount
    nodes { timestamp bucket fields }
  }
}
`,
  `query SearchErrors {
  records(
    table: "logs"
    from: "now-24h"
    filter: { field: "loglevel", in: ["ERROR", "WARN"] }
    search: "timeout"
  ) {
    nodes { timestamp fields(only: ["service.name", "content"]) }
    pageInfo { hasNextPage endCursor }
  }
}
`,
  `query LatencyByHour {
  summarize(
    table: "logs"
    from: "now-12h"
    interval: "1h"
    aggregations: [{ function: PERCENTILE, percentile: 95, field: "duration_ms", as: "p95" }]
  ) {
    rows { time count values }
  }
}
`,
  `query WhyCantISeeThis {
  explainAccess(
    table: "logs"
    bucket: "default_logs"
    record: { dt: { security_context: "payments" } }
  ) {
    summary
    levels {
      level verdict reason suggestion
      statements { policy line boundary text }
    }
  }
}
`,
  `query BucketsAndTables {
  tables {
    name
    readable
    buckets { name retentionDays recordCount }
  }
}
`,
];
