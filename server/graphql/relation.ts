import type { Session } from "../iam/session.js";
import { limitExceeded } from "../policy/pail-error.js";

interface Followed {
  lists: Map<string, Promise<unknown[]>>;
  objects: number;
}

const followed = new WeakMap<object, Followed>();

/**
 * Loads a to-many relation once in a request, and counts what it gives against the cost limit. Relations form cycles,
 * so a short query could otherwise ask for billions of objects.
 */
export async function related<T>(
  session: Session,
  key: readonly unknown[],
  load: () => Promise<T[]> | T[],
): Promise<T[]> {
  // Each mutation gives the session a new caller, and may have changed the lists.
  const owner = session.caller ?? session;
  const state = followed.get(owner) ?? { lists: new Map(), objects: 0 };
  followed.set(owner, state);
  const name = JSON.stringify(key);
  const list = state.lists.get(name) ?? (async () => load())();
  state.lists.set(name, list);
  const items = (await list) as T[];
  state.objects += items.length;
  const { graphqlCost } = session.db.limits;
  if (state.objects > graphqlCost)
    throw limitExceeded("graphqlCost", graphqlCost, "The answer would hold too many objects");
  return items;
}
