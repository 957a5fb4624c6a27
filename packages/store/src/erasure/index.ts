export { erasedAmong, eraseSubject, eraseTrace } from './erase.ts';
export * from './sweeper.ts';
