export * from './contract/calls.ts';
export * from './contract/diff.ts';
export * from './contract/spans.ts';
export * from './contract/traces.ts';
