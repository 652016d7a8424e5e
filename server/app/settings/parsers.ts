/** Each parser reads one kind of setting. The message of an error that it throws follows the setting's name. */
import { availableParallelism } from "node:os";
import { resolve } from "node:path";

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new Error(`must be a whole number from ${min} to ${max}`);
  };
}

export function choiceFrom<const Choice extends string>(...choices: Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((each) => each === text.toLowerCase());
    if (choice === undefined) throw new Error(`must be one of ${choices.join(", ")}`);
    return choice;
  };
}

export function onOrOff(text: string): boolean {
  if (/^(on|true|yes|1)$/i.test(text)) return true;
  if (/^(off|false|no|0)$/i.test(text)) return false;
  throw new Error("must be on or off");
}

export function workerCount(text: string): number {
  if (text === "auto") return availableParallelism();
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 256) return Number(text);
  throw new Error("must be auto, or a whole number from 1 to 256");
}

export function folder(text: string): string {
  return resolve(text);
}

export function host(text: string): string {
  const withoutBrackets = text.replace(/^\[(.*)\]$/, "$1");
  if (/^[\w.-]+$/.test(withoutBrackets) || URL.canParse(`http://[${withoutBrackets}]`)) return withoutBrackets;
  throw new Error("must be an address or a host name, with no scheme or port");
}

export function isLoopback(name: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/.test(name);
}

export function token(text: string): string {
  if (/^[\x21-\x7e]{1,512}$/.test(text)) return text;
  throw new Error("must be at most 512 ASCII characters, with no space");
}

export function databaseUrl(text: string): string {
  // PostgreSQL allows a user with no host, which URL does not.
  const parsable = text.replace("@/", "@no-host/");
  if (!/^postgres(ql)?:\/\//.test(text) || !URL.canParse(parsable)) {
    throw new Error("must look like postgresql://user:password@host:5432/database, with special characters escaped");
  }
  const { hostname, searchParams } = new URL(parsable);
  if (["", "no-host"].includes(hostname) && !searchParams.get("host")) throw new Error("must name a host");
  if ((searchParams.get("schema") ?? "public") !== "public") {
    throw new Error("may not name a schema: give Pail a database of its own");
  }
  return text;
}

/**
 * Requires HTTPS beyond loopback, because anyone who can alter the provider's keys in transit can sign in as any user.
 */
export function providerUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url.hostname))) return text;
  throw new Error("must be an https URL, or an http one on loopback");
}

function splitOnCommas(text: string): string[] {
  return text.split(",").flatMap((item) => item.trim() || []);
}

export function origins(text: string): string[] {
  return splitOnCommas(text).map((item) => {
    if (item === "*") return item;
    if (/^https?:\/\/[^/*?#@]+\/?$/i.test(item) && URL.canParse(item)) return new URL(item).origin;
    throw new Error("must list origins such as https://app.example.com, with no path, or be *");
  });
}
