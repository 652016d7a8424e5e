import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

const FEEDBACK_MILLISECONDS = 2000;

export function CopyButton({ label, text }: { label: string; text: string }): VNode {
  const [feedback, setFeedback] = useState<string>();
  useEffect(() => {
    if (feedback === undefined) return;
    const timer = setTimeout(() => setFeedback(undefined), FEEDBACK_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [feedback]);
  async function copy(): Promise<void> {
    try {
      // A page that is served without TLS from another machine has no clipboard.
      await navigator.clipboard.writeText(text);
      setFeedback("Copied");
    } catch {
      setFeedback("The browser refused to copy");
    }
  }
  return (
    <button type="button" aria-live="polite" onClick={copy}>
      {feedback ?? label}
    </button>
  );
}
