/** What the server writes into the page. server/http/console.ts describes each setting. */
export interface PageSettings {
  nonce: string;
  signOn?: SignOnSettings;
}

export interface SignOnSettings {
  issuer: string;
  clientId: string;
  loginParameters?: string;
  tokenUrl?: string;
}

export function readPageSettings(): PageSettings {
  const meta = document.querySelector<HTMLMetaElement>('meta[name="pail-settings"]');
  return JSON.parse(decodeURIComponent(meta?.content ?? ""));
}
