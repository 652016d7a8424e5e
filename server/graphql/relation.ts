import { limitExceeded } from "../core/errors.js";
import type { Caller, Session } from "../services/session.js";

interface Followed {
  /** Each mutation gives the session a new caller, and may have changed the lists. */
  caller: Caller | undefined;
  lists: Map<string, unknown[] | Promise<unknown[]>>;
  objects: number;
}

const followed = new WeakMap<Session, Followed>();

/**
 * Loads a to-many relation once in a request, and counts what it gives against the cost limit. Relations form cycles,
 * so a short query could otherwise ask for billions of objects. A list that is loaded comes back without a promise:
 * execution then goes depth first, and stops soon after the limit.
 *
 * Below a list, a resolver refuses with a rejected promise and never by throwing: on a throw the executor drops the
 * promises of the items before, and their rejections would go unhandled.
 */
export function related<T>(session: Session, key: string, load: () => Promise<T[]> | T[]): Promise<T[]> | T[] {
  const known = followed.get(session);
  const state: Followed =
    known && known.caller === session.caller ? known : { caller: session.caller, lists: new Map(), objects: 0 };
  followed.set(session, state);
  function count(items: T[]): Promise<T[]> | T[] {
    state.lists.set(key, items);
    state.objects += items.length;
    const { graphqlCost } = session.db.limits;
    if (state.objects <= graphqlCost) return items;
    return Promise.reject(limitExceeded("graphqlCost", graphqlCost, "The answer would hold too many objects"));
  }
  const list = (state.lists.get(key) ?? Promise.resolve().then(load)) as Promise<T[]> | T[];
  state.lists.set(key, list);
  return Array.isArray(list) ? count(list) : list.then(count);
}
