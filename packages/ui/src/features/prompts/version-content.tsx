import type { Prompt } from '@spanhouse/features/prompts/contract';
import type { ReactNode } from 'react';
import { Section } from '../../components/section.tsx';
import { CodeBlock } from '../../content/code-block.tsx';
import { LongText } from '../../content/text.tsx';
import { currentParam } from '../../lib/url-state.ts';
import { type Entry, plainTextOf } from './draft.ts';

const asJson = (value: unknown): string => JSON.stringify(value, null, 2);

function Block({ title, text }: { title: string; text: string }): ReactNode {
  return (
    <div className="card prompt-block">
      <span className="section-title">{title}</span>
      <LongText text={text} lines={40} mono />
    </div>
  );
}

function EntryBlock({ entry }: { entry: Entry }): ReactNode {
  if ('placeholder' in entry) return <Block title="Placeholder for messages" text={entry.placeholder} />;
  const { role, ...rest } = entry;
  return <Block title={role} text={plainTextOf(entry) ?? asJson(rest)} />;
}

function fetchCommand({ name, version, labels }: Prompt): string {
  const project = currentParam('project');
  const query = labels.includes('production') ? 'label=production' : `version=${version}`;
  const path = encodeURIComponent(name).replaceAll("'", '%27');
  const header = project ? ` -H 'x-spanhouse-project: ${project.replace(/[^\w.-]/g, '')}'` : '';
  return `curl '${location.origin}/api/v1/prompts/${path}?${query}'${header}`;
}

/** As it was typed: a prompt's Markdown is for the model. */
export function VersionContent({ prompt }: { prompt: Prompt }): ReactNode {
  const { content, config, variables_schema: schema } = prompt;
  return (
    <>
      {typeof content === 'string' ? (
        <Block title="Text" text={content} />
      ) : (
        [...content.entries()].map(([position, entry]) => <EntryBlock key={position} entry={entry} />)
      )}
      {Object.keys(config).length > 0 && <Block title="Configuration" text={asJson(config)} />}
      {schema && <Block title="Schema of the variables" text={asJson(schema)} />}
      <Section title="Fetch it">
        <CodeBlock code={fetchCommand(prompt)} label="the command" />
      </Section>
    </>
  );
}
