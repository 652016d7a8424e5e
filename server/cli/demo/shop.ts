/** The demo's web shop: its services, what they log, and the incident that happens to it. */

export const SERVICES = {
  cart: {
    team: "checkout",
    version: "4.2.0",
    routes: ["GET /cart", "POST /cart/items", "DELETE /cart/items"],
    upstream: "redis",
    typicalMs: 18,
  },
  orders: {
    team: "checkout",
    version: "7.0.3",
    routes: ["POST /orders", "GET /orders"],
    upstream: "inventory",
    typicalMs: 85,
  },
  charges: {
    team: "payments",
    version: "2.13.4",
    routes: ["POST /charges", "POST /refunds"],
    upstream: "card-gateway",
    typicalMs: 240,
  },
  catalog: {
    team: "search",
    version: "11.5.1",
    routes: ["GET /search", "GET /products"],
    upstream: "index",
    typicalMs: 45,
  },
  ingress: {
    team: "platform",
    version: "1.27.2",
    routes: ["GET /", "GET /assets"],
    upstream: "storefront",
    typicalMs: 6,
  },
} as const;

export interface Service {
  name: keyof typeof SERVICES;
  team: string;
}

export const PRODUCTION_HOSTS = ["production-1", "production-2", "production-3"] as const;
export const HOSTS = [...PRODUCTION_HOSTS, "staging-1"] as const;

/** What the services log besides requests. `#` stands for a number. */
export const ROUTINE_MESSAGES = [
  { service: "cart", loglevel: "DEBUG", content: "Evicted # idle carts from the cache" },
  { service: "cart", loglevel: "INFO", content: "Merged a guest's cart into the cart of customer #" },
  { service: "orders", loglevel: "DEBUG", content: "Reserved stock for # items" },
  { service: "orders", loglevel: "INFO", content: "Sent # order confirmations" },
  { service: "catalog", loglevel: "DEBUG", content: "Refreshed # products in the index" },
  { service: "catalog", loglevel: "WARN", content: "A slow search scanned # index segments" },
  { service: "ingress", loglevel: "INFO", content: "The TLS certificate is valid for # more days" },
] as const;

/** Deployments that do no harm. */
export const DEPLOYMENTS = [
  { service: "catalog", hoursAgo: 20 },
  { service: "cart", hoursAgo: 9 },
  { service: "ingress", hoursAgo: 1 },
] as const;

/** A release of `charges` leaks connections. In production, ever more payments and orders fail until it is rolled back. */
export const INCIDENT = {
  service: "charges",
  faultyVersion: "2.14.0",
  startedMinutesAgo: 270,
  minutes: 75,
  stackTrace: `PoolTimeoutError: no connection became free within 3000 ms
    at Pool.acquire (pool.js:88:13)
    at GatewayClient.authorize (gateway-client.js:41:35)
    at createCharge (charges.js:112:24)`,
} as const;
