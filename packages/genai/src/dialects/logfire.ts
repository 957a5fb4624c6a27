import type { Dialect } from '../dialect.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { dropUsage, hasUsage } from '../fields/usage.ts';
import { scanObject, stringScanner } from '../json.ts';

const scanModel = stringScanner('model');

export const logfire: Dialect = {
  markers: ['logfire.*'],
  fields: { tags: ['logfire.tags'] },
  refine(facts, { attributes }) {
    const kind = attributes.get('logfire.span_type');
    if (kind === 'pending_span') {
      // A placeholder that repeats the attributes of a span which has only just begun.
      facts.type = 'span';
      dropUsage(facts);
    } else if (kind === 'log') {
      // The record of a finished stream repeats the request, and is the only one with its usage.
      facts.type = hasUsage(facts) ? facts.type : 'event';
    } else if (attributes.has('request_data')) {
      facts.requestModel ??= scanModel(attributes.get('request_data'));
      if (!hasUsage(facts)) takeNativeUsage(facts, scanObject(attributes.get('response_data'), 'usage'));
    }
  },
  input: ['request_data'],
  output: ['response_data'],
  parameters: ['request_data'],
};
