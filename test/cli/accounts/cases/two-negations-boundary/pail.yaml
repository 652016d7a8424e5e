target: grail
buckets: [{ name: hr_logs, table: logs }, { name: audit_logs, table: logs }]
groups: [{ name: g, bindings: [{ policy: Read logs, boundaries: [keepout.boundary] }] }]
