/** How often a property test runs: in full with CI=true, and otherwise the first tenth of the same seeded cases. */
export const runs = (full: number): number => (process.env.CI === 'true' ? full : Math.ceil(full / 10));
