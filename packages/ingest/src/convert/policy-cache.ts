import { LRUCache } from 'lru-cache';
import type { ProjectPolicy } from '../policy.ts';

const MAX_PROJECTS = 64;

/** Keeps what `compile` makes of each project's policy, for as long as that policy is in force. */
export function perPolicy<Compiled>(compile: (policy: ProjectPolicy) => Compiled): (policy: ProjectPolicy) => Compiled {
  const cache = new LRUCache<string, { text: string; compiled: Compiled }>({ max: MAX_PROJECTS });
  return (policy) => {
    const text = JSON.stringify(policy);
    let entry = cache.get(policy.project);
    if (entry?.text !== text) {
      entry = { text, compiled: compile(policy) };
      cache.set(policy.project, entry);
    }
    return entry.compiled;
  };
}
