import type { ComponentType, FunctionComponent } from "preact";
import { useEffect, useState } from "preact/hooks";
import { ErrorState, Loading } from "./states.js";

/** Returns a component whose code is fetched when it is first shown. */
export function lazyComponent<Props extends object>(
  load: () => Promise<ComponentType<Props>>,
): FunctionComponent<Props> {
  let Loaded: ComponentType<Props> | undefined;
  return (props) => {
    const [status, setStatus] = useState<"loading" | "loaded" | "failed">("loading");
    useEffect(() => {
      if (Loaded) return;
      load().then(
        (component) => {
          Loaded = component;
          setStatus("loaded");
        },
        () => setStatus("failed"),
      );
    }, []);
    if (Loaded) return <Loaded {...props} />;
    if (status === "loading") return <Loading />;
    const error = new Error("This part of the console could not be loaded. The server may be down or upgraded.");
    return <ErrorState error={error} onRetry={() => location.reload()} />;
  };
}
