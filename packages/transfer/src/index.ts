export { Importer } from './importer.ts';
export { readEntries } from './read/index.ts';
export * from './write/csv.ts';
export * from './write/otlp-lines.ts';
export * from './write/output.ts';
