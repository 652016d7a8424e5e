import { limitExceeded } from "../core/errors.js";
import type { Caller, Session } from "../services/session.js";

type MaybePromise<T> = T | Promise<T>;

/**
 * Loads the to-many relations of one request, such as a group's members, and limits how many objects they return.
 *
 * Relations form cycles, so a short query can ask for billions of objects. With 100 users who are all in the same 100
 * groups, `{ groups { members { groups { members { name } } } } }` would return 100^4 of them. The loader reads each
 * list once, but counts its items every time that it is returned, and fails when the count passes the cost limit.
 *
 * A list that is already loaded is returned without a promise. The executor then works depth first, and so stops soon
 * after the limit is reached.
 *
 * Any resolver that runs inside a list must fail by returning a rejected promise, never by throwing. On a throw, the
 * executor abandons the promises of the earlier items, and their rejections would go unhandled.
 */
export class RelationLoader {
  readonly #session: Session;
  #cache: RelationCache | undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  /** `key` identifies the list within the request, as in `Group.members <id>`. */
  load<T>(key: string, read: () => MaybePromise<T[]>): MaybePromise<T[]> {
    const cache = this.#currentCache();
    const { db, signal } = this.#session;
    const { graphqlCost } = db.limits;
    function storeAndCount(items: T[]): MaybePromise<T[]> {
      cache.lists.set(key, items);
      cache.objectCount += items.length;
      if (cache.objectCount <= graphqlCost) return items;
      return Promise.reject(limitExceeded("graphqlCost", graphqlCost, "The answer would hold too many objects"));
    }
    const list = (cache.lists.get(key) ?? db.queueManagementRead(read, signal)) as MaybePromise<T[]>;
    cache.lists.set(key, list);
    return Array.isArray(list) ? storeAndCount(list) : list.then(storeAndCount);
  }

  /** Each mutation gives the session a new caller and may have changed the lists, so a new caller gets a new cache. */
  #currentCache(): RelationCache {
    const { caller } = this.#session;
    if (!this.#cache || this.#cache.caller !== caller) this.#cache = { caller, lists: new Map(), objectCount: 0 };
    return this.#cache;
  }
}

interface RelationCache {
  caller: Caller | undefined;
  lists: Map<string, MaybePromise<unknown[]>>;
  objectCount: number;
}
