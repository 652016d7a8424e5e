import { useEffect, useRef, useState } from "preact/hooks";
import { hasErrorCode } from "../api/client.js";
import { useApi } from "../api/hooks.js";
import { type LogRecord, TailSubscription } from "../generated/operations.js";
import type { Selection } from "./use-records.js";

/** Beyond this many records, the tail forgets them and asks for the list to be loaded again. */
const MAX_LIVE_RECORDS = 10_000;
const RECONNECT_MILLISECONDS = 3000;

export interface LiveTail {
  /** The records that have arrived, the latest arrival first. */
  records: readonly LogRecord[];
  error?: Error;
}

const NOTHING: LiveTail = { records: [] };

/**
 * Follows the new records of a selection. It calls `reload` whenever the subscription has opened. The list that is
 * loaded then overlaps with the tail, so no record falls between the two.
 */
export function useLiveTail({ table, filter, search }: Selection, isOn: boolean, reload: () => void): LiveTail {
  const api = useApi();
  const variables = JSON.stringify({ table, filter, search });
  const [tail, setTail] = useState({ ...NOTHING, variables });
  const latestReload = useRef(reload);
  latestReload.current = reload;

  useEffect(() => {
    if (!isOn) return;
    const abort = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    async function follow(): Promise<void> {
      let records: readonly LogRecord[] = [];
      const restart = (): void => {
        records = [];
        setTail({ records, variables });
        latestReload.current();
      };
      try {
        const events = await api.subscribe(TailSubscription, JSON.parse(variables), abort.signal);
        restart();
        for await (const event of events) {
          if (records.length > MAX_LIVE_RECORDS) restart();
          records = [...event.tail.toReversed(), ...records];
          setTail({ records, variables });
        }
      } catch (error) {
        if (abort.signal.aborted) return;
        setTail({ records, variables, error: error as Error });
        // Subscribing again also renews an expired token, or else ends the sign-in.
        if (hasErrorCode(error, "UNAVAILABLE") || hasErrorCode(error, "UNAUTHENTICATED"))
          timer = setTimeout(follow, RECONNECT_MILLISECONDS);
      }
    }
    void follow();
    return () => {
      abort.abort();
      clearTimeout(timer);
    };
  }, [api, variables, isOn]);

  return isOn && tail.variables === variables ? tail : NOTHING;
}
