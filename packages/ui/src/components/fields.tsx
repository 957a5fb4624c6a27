// Labelled inputs. Each takes its element's own props, so it works by `name` and `defaultValue` in a form, or controlled.
import type { Json } from '@spanhouse/model';
import { type ComponentProps, type ReactNode, useId, useState } from 'react';
import { classes } from '../lib/classes.ts';

interface Labelled {
  label: string;
  /** A line of help below the input. */
  hint?: ReactNode;
}

interface FieldProps extends Labelled {
  children(input: { id: string; 'aria-describedby': string | undefined }): ReactNode;
}

function Field({ label, hint, children }: FieldProps): ReactNode {
  const id = useId();
  const hintId = hint ? `${id}-hint` : undefined;
  return (
    <div className="field">
      <span>
        <label htmlFor={id}>{label}</label>
      </span>
      {children({ id, 'aria-describedby': hintId })}
      {hint && <span id={hintId}>{hint}</span>}
    </div>
  );
}

type TextFieldProps = Labelled & ComponentProps<'input'> & { suggestions?: readonly string[] };

export function TextField({ label, hint, suggestions, className, ...rest }: TextFieldProps): ReactNode {
  const listId = useId();
  return (
    <Field label={label} hint={hint}>
      {(input) => (
        <>
          <input
            className={classes('input', className)}
            autoComplete="off"
            list={suggestions && listId}
            {...input}
            {...rest}
          />
          {suggestions && (
            <datalist id={listId}>
              {suggestions.map((value) => (
                <option key={value} value={value} />
              ))}
            </datalist>
          )}
        </>
      )}
    </Field>
  );
}

export const NumberField = (props: TextFieldProps): ReactNode => <TextField type="number" step="any" {...props} />;

type TextAreaProps = Labelled & ComponentProps<'textarea'>;

export function TextArea({ label, hint, className, ...rest }: TextAreaProps): ReactNode {
  return (
    <Field label={label} hint={hint}>
      {(input) => <textarea className={classes('input', className)} rows={4} {...input} {...rest} />}
    </Field>
  );
}

export type Option = string | { value: string; label: string };

type SelectFieldProps = Labelled & ComponentProps<'select'> & { options: readonly Option[] };

export function SelectField({ label, hint, options, ...rest }: SelectFieldProps): ReactNode {
  const labelled = options.map((option) => (typeof option === 'string' ? { value: option, label: option } : option));
  return (
    <Field label={label} hint={hint}>
      {(input) => (
        <select className="input" {...input} {...rest}>
          {labelled.map(({ value, label }) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Checkbox({ label, ...rest }: { label: ReactNode } & ComponentProps<'input'>): ReactNode {
  return (
    <label className="row checkbox">
      <input type="checkbox" {...rest} />
      {label}
    </label>
  );
}

interface JsonFieldProps extends Omit<TextAreaProps, 'value' | 'defaultValue' | 'onChange'> {
  defaultValue?: unknown;
  /** Called while the text is valid, with undefined when it is empty. */
  onChange?(value: Json | undefined): void;
}

/** While its text is not JSON, it says why and its form cannot be sent. */
export function JsonField({ defaultValue, onChange, hint, ...rest }: JsonFieldProps): ReactNode {
  const [problem, setProblem] = useState('');
  const check = (input: HTMLTextAreaElement): void => {
    let value: Json | undefined;
    let message = '';
    try {
      value = input.value.trim() ? JSON.parse(input.value) : undefined;
    } catch (error) {
      message = `This is not JSON: ${(error as Error).message}`;
    }
    input.setCustomValidity(message);
    setProblem(message);
    if (!message) onChange?.(value);
  };
  return (
    <TextArea
      className="mono"
      spellCheck={false}
      defaultValue={JSON.stringify(defaultValue ?? undefined, null, 2)}
      hint={problem ? <span className="danger">{problem}</span> : hint}
      aria-invalid={problem !== ''}
      onChange={({ target }) => check(target)}
      {...rest}
    />
  );
}
