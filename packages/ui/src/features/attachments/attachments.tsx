import type { Attachment, getSpanAttachmentContent, listAttachments } from '@spanhouse/features/attachments/contract';
import { useQuery } from '@tanstack/react-query';
import { Paperclip } from 'lucide-react';
import { type ReactNode, useEffect, useState } from 'react';
import { send } from '../../api/client.ts';
import { saveReply } from '../../api/download.ts';
import { useGet } from '../../api/queries.ts';
import { ActionButton } from '../../components/action-buttons.tsx';
import { Capped } from '../../components/capped.tsx';
import { ActionError } from '../../components/form.tsx';
import { Section } from '../../components/section.tsx';
import { formatBytes } from '../../lib/format.ts';
import type { Targets } from '../../shell/feature.ts';

/** Only these get an address in the page's origin. Any other type, such as SVG or HTML, could run a script there. */
const IMAGE = /^image\/(png|jpeg|gif|webp|avif)$/;
const AUDIO = /^audio\/(wav|x-wav|mpeg|mp3|mp4|ogg|webm|flac|aac)$/;
const SHOWN_AT_ONCE_BYTES = 5 << 20;

type Ids = { trace_id: string; span_id: string; id: string };

const fetchContent = (params: Ids, signal?: AbortSignal): Promise<Response> =>
  send<typeof getSpanAttachmentContent>('GET', '/traces/:trace_id/spans/:span_id/attachments/:id', { params, signal });

/** An element's own request could not send the key. */
function Player({ ids, type }: { ids: Ids; type: string }): ReactNode {
  const { data, error } = useQuery({
    queryKey: ['attachment', ids],
    queryFn: async ({ signal }) => new Blob([await (await fetchContent(ids, signal)).arrayBuffer()], { type }),
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: 0,
  });
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    if (!data) return;
    const made = URL.createObjectURL(data);
    setUrl(made);
    return () => URL.revokeObjectURL(made);
  }, [data]);
  if (!url) return <ActionError error={error} />;
  return AUDIO.test(type) ? (
    // biome-ignore lint/a11y/useMediaCaption: a recording comes without captions
    <audio controls src={url} />
  ) : (
    <img className="attachment-image" src={url} alt="Attached to the span" />
  );
}

function AttachedFile({
  ids,
  attachment: { name, content_type: type, bytes, source },
}: {
  ids: Ids;
  attachment: Attachment;
}): ReactNode {
  const isPlayable = IMAGE.test(type) || AUDIO.test(type);
  // The messages above already show their own images.
  const [isShown, setShown] = useState(
    isPlayable && bytes <= SHOWN_AT_ONCE_BYTES && !(source === 'inline' && IMAGE.test(type)),
  );
  return (
    <div className="box">
      <div className="row small">
        <Paperclip className="muted" />
        <span className="truncate">{name ?? type}</span>
        <span className="muted grow">{formatBytes(bytes)}</span>
        {isPlayable && !isShown && (
          <button type="button" className="button compact" onClick={() => setShown(true)}>
            Show
          </button>
        )}
        <ActionButton
          label="Download"
          className="compact"
          needs="read"
          run={async () => saveReply(await fetchContent(ids))}
        />
      </div>
      {isShown && <Player ids={ids} type={type} />}
    </div>
  );
}

export function Attachments({ trace: { trace_id }, span: { span_id } }: Targets['span']): ReactNode {
  const params = { trace_id, span_id };
  const files =
    useGet<typeof listAttachments>('/traces/:trace_id/spans/:span_id/attachments', { params }).data?.data ?? [];
  return (
    files.length > 0 && (
      <Section title={`Attachments (${files.length})`}>
        <Capped items={files} step={10}>
          {(file) => <AttachedFile key={file.id} ids={{ ...params, id: file.id }} attachment={file} />}
        </Capped>
      </Section>
    )
  );
}
