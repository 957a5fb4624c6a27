import type { ReactNode } from 'react';
import { CodeBlock } from '../../content/code-block.tsx';

const CONFIG = `connections:
  openai: { kind: openai, api_key_env: OPENAI_API_KEY }
  local: { kind: openai-compatible, base_url: http://127.0.0.1:11434/v1 }`;

export function NoConnection(): ReactNode {
  return (
    <section className="card padded stack">
      <h2>Add a connection to run models</h2>
      <p>
        With auth off, start Spanhouse with <code>OPENAI_API_KEY</code>, <code>ANTHROPIC_API_KEY</code> or{' '}
        <code>GEMINI_API_KEY</code> set. Otherwise, name connections in the file that <code>--config</code> points to:
      </p>
      <CodeBlock code={CONFIG} label="the configuration" />
    </section>
  );
}
