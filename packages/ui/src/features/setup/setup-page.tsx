import { type ReactNode, useState } from 'react';
import { useEdgeTrace, useMe } from '../../api/queries.ts';
import { Notice } from '../../components/states.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { CodeBlock } from '../../content/code-block.tsx';
import { formatAgo } from '../../lib/format.ts';
import { useTitle } from '../../lib/hooks.ts';
import { openProject, projectOf, seesAllProjects, useProjects } from '../../shell/project-menu.tsx';
import { demoCommand, RECIPES, type Target } from './snippets.ts';

type Recipe = keyof typeof RECIPES;
const TABS = (Object.keys(RECIPES) as Recipe[]).map((id) => ({ id, label: id }));

export function SetupPage(): ReactNode {
  useTitle('Connect');
  const me = useMe().data;
  const newest = useEdgeTrace('newest').data;
  const [recipe, setRecipe] = useState<Recipe>('Node');
  const project = projectOf(me);
  const others = useProjects(newest === null && seesAllProjects(me)).filter((name) => name !== project);
  const target: Target = {
    origin: location.origin,
    needsKey: me?.auth === 'on',
    project: project === 'default' ? null : project,
  };
  return (
    <div className="scroll sunken padded">
      <div className="column stack setup">
        <div className="row">
          <h1>{newest ? 'Connect an application' : 'Send your first trace'}</h1>
          <span className="row push muted" role="status">
            {newest === null && <span className="pulse success" />}
            {newest === null && 'Waiting for the first span'}
            {newest && `The newest trace started ${formatAgo(newest.start_time)}`}
          </span>
        </div>
        {!newest && others.length > 0 && (
          <Notice>
            <div className="row wrap">
              This project is empty, but there are traces in
              {others.slice(0, 8).map((name) => (
                <button key={name} type="button" className="link-button" onClick={() => openProject(name)}>
                  {name}
                </button>
              ))}
            </div>
          </Notice>
        )}
        <section className="card padded stack">
          <h2>Endpoint</h2>
          <p className="muted">OTLP over HTTP, as protobuf or JSON, from any OpenTelemetry SDK.</p>
          <CodeBlock label="the endpoint" code={`${target.origin}/v1/traces`} />
          {target.needsKey && (
            <>
              <p className="muted">Senders need an ingest key. Make one on the server:</p>
              <CodeBlock label="the command" code={`spanhouse keys create --project ${project} --scope ingest`} />
            </>
          )}
        </section>
        <section className="card padded stack">
          <h2>Look around with sample data</h2>
          <CodeBlock label="the demo command" code={demoCommand(target)} />
        </section>
        <section className="card padded stack">
          <h2>Trace your own application</h2>
          <Tabs label="Sender" tabs={TABS} selected={recipe} onSelect={setRecipe} />
          <div className="stack" role="tabpanel" aria-label={recipe}>
            {RECIPES[recipe](target).map(({ title, code }) => (
              <div key={title} className="field">
                <span>{title}</span>
                <CodeBlock label="the snippet" code={code} />
              </div>
            ))}
          </div>
        </section>
      </div>
    </div>
  );
}
