export * from './chat.ts';
export * from './fields.ts';
export * from './filters.ts';
export * from './route.ts';
export * from './time.ts';
