teams:
  checkout:
    stages: [development, staging, production]
    members: [checkout-dev@example.com]
  payments:
    stages: [development, staging, production]
    members: [payments-dev@example.com]
    retention_days: 400
    restricted: true
  search:
    stages: [development, staging]
    members: [search-dev@example.com]
