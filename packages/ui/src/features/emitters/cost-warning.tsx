import type { listEmitters } from '@spanhouse/features/emitters/contract';
import { useIsFetching } from '@tanstack/react-query';
import { TriangleAlert } from 'lucide-react';
import { type ReactNode, useEffect, useState } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { plural } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';

/** One reply can lead to more requests, so a page is not done the moment that none is running. */
const QUIET_MS = 300;

function useIsPageLoaded(): boolean {
  const isBusy = useIsFetching() > 0;
  const [isLoaded, setIsLoaded] = useState(false);
  useEffect(() => {
    if (isBusy) return;
    const timer = setTimeout(() => setIsLoaded(true), QUIET_MS);
    return () => clearTimeout(timer);
  }, [isBusy]);
  return isLoaded;
}

/** Points to the findings that affect cost. It asks only after the page's own figures have come. */
export function CostWarning({ services }: { services?: readonly string[] }): ReactNode {
  const range = useTimeRange();
  const { data } = useGet<typeof listEmitters>('/emitters', { query: range }, { enabled: useIsPageLoaded() });
  const findings = (data?.data ?? [])
    .filter((emitter) => services?.some((service) => emitter.services.includes(service)) ?? true)
    .flatMap((emitter) => emitter.findings.filter((finding) => finding.affects_cost));
  return (
    findings.length > 0 && (
      <Link className="button cost-warning" href={pageUrl('/emitters', rangeParams(range))}>
        <TriangleAlert />
        Cost may be wrong: {plural(findings.length, 'finding')}
      </Link>
    )
  );
}
