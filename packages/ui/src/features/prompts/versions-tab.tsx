import type { deleteVersion, diffVersions, Prompt, VersionInfo } from '@spanhouse/features/prompts/contract';
import { Pencil, Play, Tag, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { useGet, useMay, usePages } from '../../api/queries.ts';
import { DialogButton } from '../../components/dialog-button.tsx';
import { ActionError, ConfirmDialog } from '../../components/form.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Facts, Time } from '../../components/values.tsx';
import { SideBySide } from '../../content/text-diff.tsx';
import { formatAgo, shortId } from '../../lib/format.ts';
import { pageUrl, setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { Badges } from './badges.tsx';
import { LabelDialog } from './label-dialog.tsx';
import { editUrl, promptUrl } from './urls.ts';
import { usePrompt } from './use-prompt.ts';
import { VersionContent } from './version-content.tsx';

const PARTS = { content: 'Content', config: 'Configuration', variables_schema: 'Schema' } as const;

function Changes({ name, a, b }: { name: string; a: number; b: number }): ReactNode {
  const diff = useGet<typeof diffVersions>('/prompts/:name/diff', { params: { name }, query: { a, b } });
  return (
    <Loaded query={diff}>
      {(parts) => {
        const changed = (Object.keys(PARTS) as (keyof typeof PARTS)[]).filter((part) =>
          parts[part].some(({ change }) => change !== 'same'),
        );
        if (changed.length === 0) return <Empty title="These versions are the same" />;
        return changed.map((part) => (
          <SideBySide key={part} title={[`${PARTS[part]} of v${a}`, `${PARTS[part]} of v${b}`]} diff={parts[part]} />
        ));
      }}
    </Loaded>
  );
}

function VersionActions({ prompt: { name, version } }: { prompt: Prompt }): ReactNode {
  if (!useMay('write')) return null;
  return (
    <>
      <Link className="button" href={pageUrl('/playground', { prompt: name, version })}>
        <Play />
        Try
      </Link>
      <DialogButton label="Set a label" icon={Tag}>
        {(close) => <LabelDialog name={name} shares={[{ version, weight: 100 }]} onClose={close} />}
      </DialogButton>
      <Link className="button primary" href={editUrl(name, version)}>
        <Pencil />
        Edit
      </Link>
      <DialogButton label="Delete the version" icon={Trash2} iconOnly>
        {(close) => (
          <ConfirmDialog
            title={`Delete version ${version}?`}
            action="Delete"
            onClose={close}
            onSubmit={() =>
              request<typeof deleteVersion>('DELETE', '/prompts/:name/versions/:version', { params: { name, version } })
            }
            onDone={() => setUrlParams({ version: null, against: null })}
          >
            <p>Its number is not used again, and no rollback returns to it.</p>
          </ConfirmDialog>
        )}
      </DialogButton>
    </>
  );
}

function Version({ prompt, versions }: { prompt: Prompt; versions: VersionInfo[] }): ReactNode {
  const { name, version, author, created_by } = prompt;
  const against = useUrlParams().get('against') ?? '';
  const others = versions.map((one) => one.version).filter((other) => other !== version);
  return (
    <>
      <div className="row wrap">
        <h2>Version {version}</h2>
        <Badges names={prompt.labels} />
        <span className="push" />
        {others.length > 0 && (
          <select
            className="input"
            aria-label="Compare with"
            value={against}
            onChange={({ target }) => setUrlParams({ against: target.value })}
          >
            <option value="">{against ? 'No comparison' : 'Compare with…'}</option>
            {others.map((other) => (
              <option key={other} value={other}>{`v${other}`}</option>
            ))}
          </select>
        )}
        <VersionActions prompt={prompt} />
      </div>
      {prompt.message && <p className="text">{prompt.message}</p>}
      <Facts
        facts={{
          Saved: <Time at={prompt.created_at} />,
          By: [author, 'anonymous'].includes(created_by) ? author : `${author}, with ${created_by}`,
          Hash: <code title={prompt.content_hash}>{shortId(prompt.content_hash)}</code>,
          Variables: prompt.variables.join(', ') || null,
        }}
      />
      {against ? <Changes name={name} a={Number(against)} b={version} /> : <VersionContent prompt={prompt} />}
    </>
  );
}

export function VersionsTab({ latest: { name, latest_version } }: { latest: Prompt }): ReactNode {
  const asked = useUrlParams().get('version');
  const shown = usePrompt(name, asked);
  const pages = usePages<VersionInfo>('/prompts/:name/versions', {}, { name });
  const versions = pages.data?.pages.flatMap(({ data }) => data) ?? [];
  return (
    <div className="prompt-versions">
      <nav className="scroll" aria-label="Versions" aria-busy={pages.isPending}>
        <ActionError error={pages.error} />
        {versions.map(({ version, labels, message, created_at }) => (
          <Link
            key={version}
            href={promptUrl(name, version)}
            aria-current={version === Number(asked ?? latest_version)}
          >
            <span className="row">
              <strong>v{version}</strong>
              <Badges names={labels} />
            </span>
            <span className="muted small truncate">{[formatAgo(created_at), message].filter(Boolean).join(' · ')}</span>
          </Link>
        ))}
        {pages.hasNextPage && (
          <button type="button" className="link-button padded" onClick={() => pages.fetchNextPage()}>
            Older versions
          </button>
        )}
      </nav>
      <div className="scroll padded stack">
        <Loaded query={shown} missing={<Empty title={`This prompt has no version ${asked}`} />}>
          {(prompt) => <Version prompt={prompt} versions={versions} />}
        </Loaded>
      </div>
    </div>
  );
}
