export * from './records.ts';
export * from './rewriting.ts';
export * from './selection.ts';
export * from './table.ts';
