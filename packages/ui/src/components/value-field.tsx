import type { Json } from '@spanhouse/model';
import type { ReactNode } from 'react';
import { TextArea } from './fields.tsx';
import type { FormValues } from './form.tsx';

const isJson = (text: string): boolean => {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
};

/** Text is edited as it is, unless it would be read back as something else. */
const toText = (value: Json | undefined): string =>
  value === null || value === undefined
    ? ''
    : typeof value === 'string' && value && !isJson(value)
      ? value
      : JSON.stringify(value, null, 2);

/** Holds JSON, or else plain text. */
export function ValueField({
  value,
  ...field
}: {
  label: string;
  name: string;
  hint?: string;
  required?: boolean;
  value?: Json;
}): ReactNode {
  return <TextArea {...field} className="mono" dir="auto" defaultValue={toText(value)} />;
}

/** Undefined when it is empty. A number too long for JSON's stays text. */
export function readValue(form: FormValues, name: string): Json | undefined {
  const text = String(form.data.get(name) ?? '').replaceAll('\r\n', '\n');
  if (!text.trim()) return undefined;
  return isJson(text) && !/^\s*-?\d{16,}\s*$/.test(text) ? JSON.parse(text) : text;
}
