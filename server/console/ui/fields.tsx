/** Form controls, each with its label and its hint. */
import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

interface FieldProps<Value> {
  label: string;
  hint?: ComponentChildren;
  value: Value;
  onChange(value: Value): void;
}

interface ControlAttributes {
  id: string;
  "aria-describedby": string | undefined;
}

interface LabelledProps extends Pick<FieldProps<never>, "label" | "hint"> {
  children(attributes: ControlAttributes): VNode;
}

export function Labelled({ label, hint, children }: LabelledProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && (
        <p class="hint" id={`${id}-hint`}>
          {hint}
        </p>
      )}
    </div>
  );
}

interface TextFieldProps extends FieldProps<string> {
  type?: "text" | "password" | "number";
  placeholder?: string;
  required?: boolean;
  readOnly?: boolean;
  autofocus?: boolean;
  min?: number;
  max?: number;
}

export function TextField({ label, hint, onChange, type = "text", autofocus, ...input }: TextFieldProps): VNode {
  const element = useRef<HTMLInputElement>(null);
  // A browser obeys the autofocus attribute only once after the page has loaded.
  useLayoutEffect(() => {
    if (autofocus) element.current?.focus();
  }, [autofocus]);
  return (
    <Labelled label={label} hint={hint}>
      {(attributes) => (
        <input
          {...attributes}
          {...input}
          ref={element}
          // Preact's types want to know which kind of input this is, to check its ARIA role.
          type={type as "text"}
          autocomplete="off"
          spellcheck={false}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Labelled>
  );
}

interface SelectProps extends FieldProps<string> {
  options: readonly (string | { value: string; label: string })[];
  required?: boolean;
}

function renderOptions(options: SelectProps["options"]): VNode[] {
  return options.map((option) => {
    const { value, label } = typeof option === "string" ? { value: option, label: option } : option;
    return (
      <option key={value} value={value}>
        {label}
      </option>
    );
  });
}

export function SelectField({ label, hint, value, options, required, onChange }: SelectProps): VNode {
  return (
    <Labelled label={label} hint={hint}>
      {(attributes) => (
        <select
          {...attributes}
          required={required}
          value={value}
          onChange={(event) => onChange(event.currentTarget.value)}
        >
          {renderOptions(options)}
        </select>
      )}
    </Labelled>
  );
}

/** A select for a toolbar. Its label is only for screen readers. */
export function Select({ label, value, options, onChange }: SelectProps): VNode {
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {renderOptions(options)}
    </select>
  );
}

/** A box that narrows a list as the user types. */
export function FilterInput({ label, value, onChange }: FieldProps<string>): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}

export function matchesFilter(name: string, filter: string): boolean {
  return name.toLowerCase().includes(filter.trim().toLowerCase());
}

interface CheckboxProps {
  label: string;
  checked: boolean;
  onChange(checked: boolean): void;
}

export function Checkbox({ label, checked, onChange }: CheckboxProps): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} />
      <bdi>{label}</bdi>
    </label>
  );
}

const MAX_OPTIONS_WITHOUT_FILTER = 12;

export function CheckboxList(props: FieldProps<readonly string[]> & { options: readonly string[] }): VNode {
  const { label, hint, value, options, onChange } = props;
  const [filter, setFilter] = useState("");
  return (
    <fieldset class="field">
      <legend>{label}</legend>
      {options.length > MAX_OPTIONS_WITHOUT_FILTER && (
        <FilterInput label="Narrow the list" value={filter} onChange={setFilter} />
      )}
      <div class="checkbox-list">
        {options
          .filter((option) => matchesFilter(option, filter))
          .map((option) => (
            <Checkbox
              key={option}
              label={option}
              checked={value.includes(option)}
              onChange={(checked) => onChange(checked ? [...value, option] : value.filter((each) => each !== option))}
            />
          ))}
      </div>
      {hint && <p class="hint">{hint}</p>}
    </fieldset>
  );
}

interface ChoiceProps<Value extends string> extends FieldProps<Value> {
  options: Readonly<Record<Value, string>>;
}

/** A row of buttons of which one is pressed. */
export function Choice<Value extends string>({ label, value, options, onChange }: ChoiceProps<Value>): VNode {
  return (
    <fieldset class="choice" aria-label={label}>
      {(Object.keys(options) as Value[]).map((option) => (
        <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
          {options[option]}
        </button>
      ))}
    </fieldset>
  );
}
