/** How many cases a test tries: all with CI=true, and otherwise the first tenth. */
export const runs = (full: number): number => (process.env.CI === 'true' ? full : Math.ceil(full / 10));
