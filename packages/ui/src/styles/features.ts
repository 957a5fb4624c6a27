// One sheet holds every feature's styles, after the shared ones, so their order never depends on the pages visited.
import.meta.glob('../features/**/*.css', { eager: true });
