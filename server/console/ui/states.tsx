/** How every view says that it is loading, that it is empty, or that something went wrong. */
import type { ComponentChildren, VNode } from "preact";

export function Loading({ children = "Loading…" }: { children?: ComponentChildren }): VNode {
  return (
    <p class="loading" role="status">
      <span class="spinner" /> {children}
    </p>
  );
}

export function EmptyState({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty-state">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function ErrorState({ error, onRetry }: { error: Error; onRetry(): unknown }): VNode {
  return (
    <EmptyState title="This could not be loaded">
      <p role="alert">{error.message}</p>
      <button type="button" onClick={() => onRetry()}>
        Try again
      </button>
    </EmptyState>
  );
}

interface NoticeProps {
  tone?: "info" | "success" | "warning" | "danger";
  children: ComponentChildren;
}

export function Notice({ tone = "info", children }: NoticeProps): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "danger" ? "alert" : "status"}>
      {children}
    </div>
  );
}

export function ErrorNotice({ error }: { error: Error | null | undefined }): VNode | null {
  return error ? <Notice tone="danger">{error.message}</Notice> : null;
}

interface LoadedProps<Data> {
  query: { data: Data | undefined; error: Error | null; refetch(): unknown };
  children(data: Data): ComponentChildren;
}

/** Shows a query's error or that it is loading, and otherwise what `children` makes of its answer. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): VNode {
  if (query.error) return <ErrorState error={query.error} onRetry={query.refetch} />;
  if (query.data === undefined) return <Loading />;
  return <>{children(query.data)}</>;
}
