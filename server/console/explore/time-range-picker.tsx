import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { FormDialog } from "../ui/dialog.js";
import { Select, TextField } from "../ui/fields.js";
import { formatTime, TIME_ZONE } from "../ui/format.js";
import { Icon, IconButton } from "../ui/icons.js";
import { describeRange, PRESETS, resolveRange, type TimeRange, zoomOut } from "./time-range.js";

interface TimeRangePickerProps {
  range: TimeRange;
  onChange(range: TimeRange): void;
}

export function TimeRangePicker({ range, onChange }: TimeRangePickerProps): VNode {
  const [isEditing, setEditing] = useState(false);
  const isPreset = range.to === "now" && PRESETS.has(range.from);
  const widen = (): void => {
    const resolved = resolveRange(range, Date.now());
    if (resolved) onChange(zoomOut(resolved, Date.now()));
  };
  return (
    <div class="time-range">
      <Icon name="clock" />
      <Select
        label="Time range"
        value={isPreset ? range.from : "current"}
        options={[
          ...(isPreset ? [] : [{ value: "current", label: describeRange(range) }]),
          ...Array.from(PRESETS, ([value, label]) => ({ value, label })),
          { value: "edit", label: "Another range…" },
        ]}
        onChange={(from) => (from === "edit" ? setEditing(true) : onChange({ from, to: "now" }))}
      />
      <IconButton icon="zoomOut" label="Zoom out" onClick={widen} />
      {isEditing && <RangeDialog range={range} onChange={onChange} onClose={() => setEditing(false)} />}
    </div>
  );
}

/** Converts a local time such as `2026-05-03 14:00` to RFC 3339. Any other text is left for the API's parser. */
function fromLocalText(text: string): string {
  const [, date, clock = "00:00"] = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::[\d.]+)?))?$/.exec(text.trim()) ?? [];
  const time = new Date(`${date}T${clock}`);
  return date && !Number.isNaN(time.getTime()) ? time.toISOString() : text.trim();
}

function RangeDialog({ range, onChange, onClose }: TimeRangePickerProps & { onClose(): void }): VNode {
  const toLocalText = (time: string): string => (time.startsWith("now") ? time : formatTime(time));
  const [from, setFrom] = useState(toLocalText(range.from));
  const [to, setTo] = useState(toLocalText(range.to));
  const [error, setError] = useState<Error | null>(null);
  const apply = (): void => {
    const typed = { from: fromLocalText(from), to: fromLocalText(to) };
    if (!resolveRange(typed, Date.now())) {
      setError(new Error("Give two times in one of the forms above. The first must be earlier than the second."));
      return;
    }
    onChange(typed);
    onClose();
  };
  return (
    <FormDialog
      title="Time range"
      submitLabel="Apply"
      submission={{ mutate: apply, isPending: false, error }}
      onClose={onClose}
    >
      <TextField label="From" value={from} onChange={setFrom} required />
      <TextField
        label="To"
        value={to}
        onChange={setTo}
        required
        hint={`Write now, a time before now such as now-90m, or a time in ${TIME_ZONE} such as ${formatTime(Date.now(), "minute")}.`}
      />
    </FormDialog>
  );
}
