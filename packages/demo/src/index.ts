export * from './draft.ts';
export * from './generate.ts';
export * from './random.ts';
export * from './resources/index.ts';
export * from './send.ts';
