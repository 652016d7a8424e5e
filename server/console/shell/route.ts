/**
 * The console's addresses, such as `#/explore?search=timeout`. They are in the fragment, which no server or proxy sees,
 * so a search never ends up in an access log, and the console needs no knowledge of a path prefix.
 */
import { useLayoutEffect, useMemo, useState } from "preact/hooks";

export interface Route {
  path: string;
  params: URLSearchParams;
}

export type RouteParams = URLSearchParams | Record<string, string>;

export function href(path: string, params: RouteParams = {}): string {
  // These characters are allowed in a fragment, and are easier to read as they are.
  const query = new URLSearchParams(params).toString().replace(/%(?:3A|2F|2C|40)/g, decodeURIComponent);
  return query === "" ? `#/${path}` : `#/${path}?${query}`;
}

export function navigate(address: string, { replace = false } = {}): void {
  if (address === location.hash) return;
  history[replace ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useLayoutEffect(() => {
    const update = (): void => setHash(location.hash);
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return useMemo(() => {
    const [, path, query] = /^#\/([^?]*)\??(.*)$/s.exec(hash) ?? [];
    return { path: path || "explore", params: new URLSearchParams(query) };
  }, [hash]);
}
