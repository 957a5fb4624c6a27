import { useEffect, useState } from 'react';
import { useSettled } from '../../../lib/hooks.ts';
import { currentParam, setUrlParams, useUrlParams } from '../../../lib/url-state.ts';

/** Browsers refuse more than about 100 changes of the URL in 10 seconds, which a held key would pass. */
const URL_DELAY_MS = 150;

/** The selected span's id. It changes at once on the page, and in the URL once it rests. */
export function useSelection(): [string | null, (spanId: string) => void] {
  const inUrl = useUrlParams().get('span');
  const [selected, setSelected] = useState(inUrl);
  const resting = useSettled(selected, URL_DELAY_MS);
  const [seenInUrl, setSeenInUrl] = useState(inUrl);
  if (inUrl !== seenInUrl) {
    setSeenInUrl(inUrl);
    if (inUrl !== resting) setSelected(inUrl);
  }
  useEffect(() => {
    if (resting !== currentParam('span')) setUrlParams({ span: resting }, { replace: true });
  }, [resting]);
  return [selected, setSelected];
}
