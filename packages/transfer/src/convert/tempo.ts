import type { Converter } from './converted.ts';
import { isObject } from './values.ts';

const RESOURCE_KEYS = ['resource', 'scopeSpans', 'instrumentationLibrarySpans'];

/**
 * Tempo's first API and Grafana's download: OTLP, with `batches` for `resourceSpans`. The OTLP decoder takes their
 * base64 ids, enum names and older field names as they are.
 */
export const fromTempo: Converter = ({ batches }) => {
  if (!Array.isArray(batches)) return null;
  const isTempo = batches.some((batch) => isObject(batch) && RESOURCE_KEYS.some((key) => key in batch));
  return isTempo ? { requests: [{ resourceSpans: batches }], faults: [] } : null;
};
