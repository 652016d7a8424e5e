/**
 * Parses PAIL_OIDC_GROUP_MAP, which is a JSON object or `value=group` pairs with commas between them.
 *
 * A value may be an LDAP name, which has commas and equals signs of its own. Such a name starts with `CN=`, `OU=` or
 * `UID=`, and ends in the first part that has two equals signs. So `CN=Shop,DC=example=checkout,ops=admins` maps
 * `CN=Shop,DC=example` to `checkout`, and `ops` to `admins`.
 */

const LDAP_NAME_START = /^\s*(cn|ou|uid)=/i;
const LDAP_NAME_END = /^\s*[a-z][\w-]*=(\\.|[^=\\])+=/i;

export function parseGroupMap(text: string): Record<string, string> {
  const problem = new Error("must be claim=group pairs with commas between them, or a JSON object of strings");
  let pairs: unknown[][];
  try {
    pairs = text.startsWith("{")
      ? Object.entries(JSON.parse(text))
      : splitEntries(text).map((entry) => /^(.+?)\s*=\s*([^=]+)$/.exec(entry)?.slice(1) ?? []);
  } catch {
    throw problem;
  }
  if (!pairs.every(([, group]) => typeof group === "string" && group !== "")) throw problem;
  return Object.fromEntries(pairs);
}

function splitEntries(text: string): string[] {
  // In an LDAP name, a backslash escapes a comma.
  const parts = text.split(/(?<!\\),/);
  const entries: string[] = [];
  while (parts.length > 0) {
    const end = LDAP_NAME_START.test(parts[0] ?? "") ? parts.findIndex((part) => LDAP_NAME_END.test(part)) : 0;
    entries.push(
      parts
        .splice(0, Math.max(end, 0) + 1)
        .join(",")
        .trim(),
    );
  }
  return entries.filter((entry) => entry !== "");
}
