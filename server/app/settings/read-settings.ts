/** Reads and checks the settings of `pail serve`, from its flags and from environment variables. */

import { closest, distance } from "fastest-levenshtein";
import { quoted } from "../../core/errors.js";
import type { ConsoleSignOn } from "../../http/console.js";
import type { OidcSettings } from "../../services/auth/oidc.js";
import type { LogSettings } from "../logger.js";
import type { ServerOptions } from "../server.js";
import { isLoopback } from "./parsers.js";
import { LIMIT_SETTINGS, SETTINGS, type SettingDefinition } from "./settings.js";

type SettingName = keyof typeof SETTINGS;
type SettingValue<N extends SettingName> = ReturnType<(typeof SETTINGS)[N]["parse"]>;
type SettingValues = {
  [N in SettingName]: (typeof SETTINGS)[N] extends { default: string } ? SettingValue<N> : SettingValue<N> | undefined;
};

export type Flags = Partial<Record<SettingName, string>> & { demo?: boolean; limit?: string[] };

export interface Settings {
  demo: boolean;
  dataDir?: string;
  databaseUrl?: string;
  workers: number;
  log: LogSettings;
  server: Omit<ServerOptions, "databaseUrl" | "logger" | "renderMetrics" | "sealing" | "segments">;
  storage: { sealing: boolean; cacheDir?: string; cacheBytes: number };
  warnings: string[];
}

/** The shortest admin token that is accepted when the server can be reached from other machines. */
const MIN_EXPOSED_TOKEN_LENGTH = 16;

/** Reads one setting. A flag overrides the environment variable, and an empty variable counts as unset. */
export function readSetting<T>(
  setting: Omit<SettingDefinition<T>, "about">,
  flag: string | undefined,
  env: NodeJS.ProcessEnv,
): T | undefined {
  const source = flag === undefined ? setting.env : (setting.flag?.split(" <")[0] ?? setting.env);
  const text = flag?.trim() ?? (env[setting.env]?.trim() || setting.default);
  if (text === undefined) return undefined;
  if (text === "") throw new Error(`${source} is empty.`);
  try {
    return setting.parse(text);
  } catch (error) {
    // A setting without a flag is a secret, so its value is not repeated in the message.
    const shown = setting.flag ? `, not ${quoted(text)}` : "";
    throw new Error(`${source} ${(error as Error).message}${shown}.`);
  }
}

function readAll(
  settings: Readonly<Record<string, Omit<SettingDefinition, "about">>>,
  flags: Readonly<Record<string, unknown>>,
  env: NodeJS.ProcessEnv,
  problems: string[],
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(settings)) {
    try {
      values[name] = readSetting(setting, flags[name] as string | undefined, env);
    } catch (error) {
      problems.push((error as Error).message);
    }
  }
  return values;
}

function readLimits(pairs: readonly string[], env: NodeJS.ProcessEnv, problems: string[]): Record<string, number> {
  const flags = Object.fromEntries(pairs.map((pair) => [pair.split("=", 1)[0], pair.replace(/^[^=]*=?/, "")]));
  const names = Object.keys(LIMIT_SETTINGS);
  for (const name of Object.keys(flags).filter((each) => !names.includes(each))) {
    problems.push(`There is no limit ${quoted(name)}. Did you mean ${closest(name, names)}?`);
  }
  const settings = Object.entries(LIMIT_SETTINGS).map(([name, setting]) => [
    name,
    { ...setting, flag: `--limit ${name}` },
  ]);
  return readAll(Object.fromEntries(settings), flags, env, problems) as Record<string, number>;
}

/**
 * Reports PAIL_ variables that look like a misspelt setting. Other unknown ones are accepted, because they may belong
 * to the client commands, to Kubernetes or to the user's scripts.
 */
function findMisspeltVariables(env: NodeJS.ProcessEnv): string[] {
  const known = [...Object.values(SETTINGS), ...Object.values(LIMIT_SETTINGS)].map((setting) => setting.env);
  return Object.keys(env)
    .filter((name) => name.startsWith("PAIL_") && !known.includes(name))
    .map((name) => ({ name, suggestion: closest(name, known) }))
    .filter(
      ({ name, suggestion }) =>
        /^PAIL_(LIMIT|OIDC)_/.test(name) || distance(name, suggestion) <= 1 || name.endsWith(suggestion),
    )
    .map(({ name, suggestion }) => `${name} is not a setting. Did you mean ${suggestion}?`);
}

function toOidcSettings(values: SettingValues): OidcSettings | undefined {
  const { oidcIssuer: issuer, oidcAudience: audience, oidcJwksUrl: jwksUrl, oidcGroupMap: groupMap } = values;
  if (issuer === undefined || audience === undefined) return undefined;
  const { oidcAudienceClaim: audienceClaim, oidcGroupsClaim: groupsClaim, oidcNameClaim: nameClaim } = values;
  return { issuer, audience, audienceClaim, jwksUrl, groupMap, groupsClaim, nameClaim };
}

function toConsoleSignOn(values: SettingValues): ConsoleSignOn | undefined {
  const { oidcIssuer: issuer, oidcClientId: clientId, oidcLoginParameters, oidcTokenUrl } = values;
  if (issuer === undefined || clientId === undefined) return undefined;
  return { issuer, clientId, loginParameters: oidcLoginParameters, tokenUrl: oidcTokenUrl };
}

function findConflicts(values: SettingValues, demo: boolean): string[] {
  const { host, adminToken, oidcIssuer, oidcAudience, oidcAudienceClaim, oidcJwksUrl, oidcGroupMap } = values;
  const conflicts: string[] = [];
  if (demo && !isLoopback(host)) conflicts.push("--demo prints its tokens in links, so it listens on loopback only.");
  if (adminToken && adminToken.length < MIN_EXPOSED_TOKEN_LENGTH && !isLoopback(host)) {
    conflicts.push(
      `PAIL_ADMIN_TOKEN must have ${MIN_EXPOSED_TOKEN_LENGTH} characters or more when Pail listens beyond loopback.`,
    );
  }
  if ((oidcIssuer || oidcAudience || oidcAudienceClaim || oidcJwksUrl || oidcGroupMap) && !toOidcSettings(values)) {
    conflicts.push("Sign-on needs both PAIL_OIDC_ISSUER and PAIL_OIDC_AUDIENCE.");
  }
  if ((values.oidcClientId || values.oidcLoginParameters || values.oidcTokenUrl) && !toConsoleSignOn(values))
    conflicts.push("Sign-on in the console needs both PAIL_OIDC_ISSUER and PAIL_OIDC_CLIENT_ID.");
  return conflicts;
}

/** If any settings are wrong, throws one error that lists all the problems, one on each line. */
export function readSettings(flags: Flags, environment: NodeJS.ProcessEnv): Settings {
  const { demo = false, limit = [] } = flags;
  const env = { ...environment };
  // If a Kubernetes service is named pail, every pod gets a PAIL_PORT such as tcp://10.0.0.1:4000. That is not ours.
  if (env.PAIL_PORT?.startsWith("tcp://")) env.PAIL_PORT = undefined;
  if (demo) env.DATABASE_URL = undefined;

  const problems = findMisspeltVariables(env);
  const values = readAll(SETTINGS, flags, env, problems) as SettingValues;
  const limits = readLimits(limit, env, problems);
  if (problems.length === 0) problems.push(...findConflicts(values, demo));
  if (problems.length > 0) throw new Error(problems.join("\n"));

  const { host, port, adminToken, corsOrigins, poolSize, preparedStatements, dataDir, databaseUrl, workers } = values;
  return {
    demo,
    dataDir,
    databaseUrl,
    workers,
    log: { level: values.logLevel ?? (demo ? "warn" : "info"), format: values.logFormat },
    server: {
      host,
      port,
      adminToken,
      corsOrigins,
      poolSize,
      preparedStatements,
      limits,
      oidc: toOidcSettings(values),
      consoleSignOn: toConsoleSignOn(values),
    },
    storage: { sealing: values.sealing, cacheDir: values.cacheDir, cacheBytes: values.cacheMegabytes * 2 ** 20 },
    warnings: databaseUrl && flags.dataDir ? ["DATABASE_URL is set, so --data-dir is not used"] : [],
  };
}
