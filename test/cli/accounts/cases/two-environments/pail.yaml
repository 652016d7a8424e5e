target: grail
groups:
  [{ name: g, bindings: [{ policy: Read logs, environment: prod }, { policy: Read all data, environment: test }] }]
