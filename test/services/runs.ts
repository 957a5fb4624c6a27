/** Tests that go past a limit of tens of thousands of spans run only then. */
export const isCi = process.env.CI === 'true';

/** How many cases a test tries: all with CI=true, and otherwise the first tenth. */
export const runs = (full: number): number => (isCi ? full : Math.ceil(full / 10));

/** For slow tests that repeat in several set-ups: all with CI=true, and otherwise the first. */
export const variants = <Variant>(all: readonly Variant[]): Variant[] => all.slice(0, isCi ? undefined : 1);
