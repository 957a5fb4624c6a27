import type { ReactNode } from 'react';
import { apiKey } from '../api/keys.ts';
import { Notice } from '../components/states.tsx';
import { CodeBlock } from '../content/code-block.tsx';
import { useTitle } from '../lib/hooks.ts';
import { currentParam } from '../lib/url-state.ts';
import { KeyForm } from './key-form.tsx';
import logo from './logo.svg?no-inline';

export function SignIn({ reason }: { reason: string | null }): ReactNode {
  useTitle('Sign in');
  const project = currentParam('project')?.match(/^[\w.-]+$/)?.[0] ?? 'default';
  return (
    <main className="sign-in sunken">
      <div className="card stack">
        <div className="row">
          <img src={logo} alt="" width={24} height={24} />
          <h1>Sign in to Spanhouse</h1>
        </div>
        {reason && <Notice tone="warning">{reason}</Notice>}
        <KeyForm
          label="API key"
          action="Sign in"
          scopes={['read', 'write', 'admin', 'operator']}
          onAccepted={apiKey.set}
        />
        <p className="muted small">
          The key stays in this browser until you sign out. A read key can look, a write key can also change prompts and
          run models, and an admin key can do everything in its project. To make one, run this on the server:
        </p>
        <CodeBlock label="the command" code={`spanhouse keys create --project ${project} --scope admin`} />
      </div>
    </main>
  );
}
