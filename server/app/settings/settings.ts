/** Every setting of `pail serve`. The flags, the checks and the table in docs/operate/settings.md all follow this list. */
import { DEFAULT_LIMITS, type Limits } from "../../core/limits.js";
import { parseGroupMap } from "./group-map.js";
import * as parse from "./parsers.js";

export interface SettingDefinition<Value = unknown> {
  env: string;
  /** A secret has no flag, because other users of the machine can read a command line. */
  flag?: string;
  parse(text: string): Value;
  default?: string;
  /** The description for `--help` and the manual. */
  about: string;
}

export const SETTINGS = {
  host: {
    env: "PAIL_HOST",
    flag: "--host <address>",
    parse: parse.host,
    default: "127.0.0.1",
    about: "the address to listen on",
  },
  port: {
    env: "PAIL_PORT",
    flag: "--port <number>",
    parse: parse.wholeNumber(0, 65535),
    default: "4000",
    about: "the port; 0 takes a free one",
  },
  dataDir: {
    env: "PAIL_DATA_DIR",
    flag: "--data-dir <folder>",
    parse: parse.folder,
    about: "the folder of the embedded PostgreSQL",
  },
  databaseUrl: {
    env: "DATABASE_URL",
    parse: parse.databaseUrl,
    about: "a PostgreSQL 15 or later, in place of the embedded one",
  },
  adminToken: {
    env: "PAIL_ADMIN_TOKEN",
    parse: parse.token,
    about: "the first admin token; only the first start on a database uses it",
  },
  workers: {
    env: "PAIL_WORKERS",
    flag: "--workers <count>",
    parse: parse.workerCount,
    default: "1",
    about: "server processes; auto starts one for each core",
  },
  poolSize: {
    env: "PAIL_POOL_SIZE",
    flag: "--pool-size <count>",
    parse: parse.wholeNumber(10, 1000),
    default: "20",
    about: "database connections for each process",
  },
  preparedStatements: {
    env: "PAIL_PREPARED_STATEMENTS",
    flag: "--prepared-statements <on|off>",
    parse: parse.onOrOff,
    default: "on",
    about: "off for a pooler that cannot track them",
  },
  sealing: {
    env: "PAIL_SEALING",
    flag: "--sealing <on|off>",
    parse: parse.onOrOff,
    default: "on",
    about: "whether older records are sealed into compressed segments in the background",
  },
  cacheDir: {
    env: "PAIL_CACHE_DIR",
    flag: "--cache-dir <folder>",
    parse: parse.folder,
    about: "where segments are cached; without it in the data folder, or else in the temporary folder",
  },
  cacheMegabytes: {
    env: "PAIL_CACHE_MEGABYTES",
    flag: "--cache-megabytes <count>",
    parse: parse.wholeNumber(1, 100_000_000),
    default: "2048",
    about: "the size of the segment cache of each process",
  },
  corsOrigins: {
    env: "PAIL_CORS_ORIGINS",
    flag: "--cors-origins <origins>",
    parse: parse.origins,
    about: "the origins whose pages may call the API, with commas between them",
  },
  logLevel: {
    env: "PAIL_LOG_LEVEL",
    flag: "--log-level <level>",
    parse: parse.choiceFrom("debug", "info", "warn", "error", "silent"),
    about: "debug, info, warn, error or silent; without it info, and warn in the demo",
  },
  logFormat: {
    env: "PAIL_LOG_FORMAT",
    flag: "--log-format <format>",
    parse: parse.choiceFrom("auto", "json", "text"),
    default: "auto",
    about: "json, text, or auto: text on a terminal and json elsewhere",
  },
  oidcIssuer: {
    env: "PAIL_OIDC_ISSUER",
    flag: "--oidc-issuer <url>",
    parse: parse.providerUrl,
    about: "accept the access tokens of this OpenID provider",
  },
  oidcAudience: {
    env: "PAIL_OIDC_AUDIENCE",
    flag: "--oidc-audience <audience>",
    parse: String,
    about: "the audience that an access token must name",
  },
  oidcAudienceClaim: {
    env: "PAIL_OIDC_AUDIENCE_CLAIM",
    flag: "--oidc-audience-claim <claim>",
    parse: parse.choiceFrom("aud", "client_id"),
    about: "the claim that names the audience; aud by default, or client_id for Amazon Cognito",
  },
  oidcJwksUrl: {
    env: "PAIL_OIDC_JWKS_URL",
    flag: "--oidc-jwks-url <url>",
    parse: parse.providerUrl,
    about: "the provider's keys; without it they are discovered",
  },
  oidcGroupsClaim: {
    env: "PAIL_OIDC_GROUPS_CLAIM",
    flag: "--oidc-groups-claim <claim>",
    parse: String,
    default: "groups",
    about: "the claim that lists a user's groups",
  },
  oidcNameClaim: {
    env: "PAIL_OIDC_NAME_CLAIM",
    flag: "--oidc-name-claim <claim>",
    parse: String,
    default: "sub",
    about: "the claim that names a user",
  },
  oidcGroupMap: {
    env: "PAIL_OIDC_GROUP_MAP",
    flag: "--oidc-group-map <pairs>",
    parse: parseGroupMap,
    about: "claim=group pairs with commas between them, or a JSON object; other claim values then count for nothing",
  },
  oidcClientId: {
    env: "PAIL_OIDC_CLIENT_ID",
    flag: "--oidc-client-id <id>",
    parse: String,
    about: "the public client with which the console signs users in",
  },
  oidcLoginParameters: {
    env: "PAIL_OIDC_LOGIN_PARAMETERS",
    flag: "--oidc-login-parameters <query>",
    parse: String,
    about: "what the console adds to its authorization request, such as scope=openid api&audience=urn:pail",
  },
  oidcTokenUrl: {
    env: "PAIL_OIDC_TOKEN_URL",
    flag: "--oidc-token-url <url>",
    parse: parse.providerUrl,
    about: "the provider's token endpoint, which the console needs if it is not on the issuer's host",
  },
} satisfies Record<string, SettingDefinition>;

/** Upper bounds that stay safely below Node's longest string, and below a tenth of its longest timer. */
const LIMIT_MAXIMUMS: Partial<Limits> = {
  bodyBytes: 500 * 2 ** 20,
  recordBytes: 250 * 2 ** 20,
  responseBytes: 500 * 2 ** 20,
  queryMilliseconds: 86_400_000,
  clientIdleMilliseconds: 86_400_000,
};

/** A setting for each limit, keyed by the limit's name. They share one flag, `--limit name=value`. */
export const LIMIT_SETTINGS: Readonly<Record<string, Omit<SettingDefinition<number>, "about">>> = Object.fromEntries(
  Object.entries(DEFAULT_LIMITS).map(([name, value]) => [
    name,
    {
      env: `PAIL_LIMIT_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`,
      parse: parse.wholeNumber(1, LIMIT_MAXIMUMS[name as keyof Limits] ?? 1_000_000_000),
      default: String(value),
    },
  ]),
);
