import { DIALECTS } from './dialects/index.ts';

const FIELD_KEYS = new Set(
  DIALECTS.flatMap(({ fields = {} }) => Object.values(fields).flat()).map((source) =>
    typeof source === 'string' ? source : source.key,
  ),
);

/** Whether some dialect takes a field, such as the model or a token count, from the attribute. */
export const isFieldKey = (key: string): boolean => FIELD_KEYS.has(key);
