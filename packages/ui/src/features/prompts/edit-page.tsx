import type { Prompt, savePrompt } from '@spanhouse/features/prompts/contract';
import type { Json } from '@spanhouse/model';
import { variablesOf } from '@spanhouse/model/template';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { ApiFailure, hasStatus, request } from '../../api/client.ts';
import { JsonField, TextField } from '../../components/fields.tsx';
import { Form, type FormValues } from '../../components/form.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Section } from '../../components/section.tsx';
import { Loaded } from '../../components/states.tsx';
import { usePathId, useUrlParams } from '../../lib/url-state.ts';
import { ConfigEditor } from './config-editor.tsx';
import { ContentEditor } from './content-editor.tsx';
import { BLANK, contentOf, draftOf } from './draft.ts';
import { PROMPTS, promptUrl } from './urls.ts';
import { usePrompt } from './use-prompt.ts';

function Editor({ name, from }: { name: string; from?: Prompt }): ReactNode {
  const [draft, setDraft] = useState(() => draftOf(from?.content ?? BLANK, from?.config));
  const [base, setBase] = useState<number | null>(from?.latest_version ?? 0);
  const content = contentOf(draft);
  const variables = variablesOf(content);

  const save = (form: FormValues): Promise<Prompt> => {
    const schema = form.json<Record<string, Json>>('schema');
    const body = { name, content, config: draft.config, variables_schema: schema, message: form.optional('message') };
    return request<typeof savePrompt>('POST', '/prompts', { body: { ...body, base_version: base } }).catch((error) => {
      if (!hasStatus(error, 409)) throw error;
      setBase(null);
      throw new ApiFailure(
        409,
        'Someone else has saved this prompt meanwhile. Save again to put your version after theirs.',
      );
    });
  };
  return (
    <div className="scroll padded">
      <div className="column">
        <Form
          action="Save as a new version"
          note="Saving does not deploy. A label does."
          onSubmit={save}
          onDone={({ version }) => navigate(promptUrl(name, version))}
        >
          <Section title="Content">
            <ContentEditor content={draft.content} onChange={(next) => setDraft({ ...draft, content: next })} />
          </Section>
          <Section title="Model">
            <ConfigEditor config={draft.config} onChange={(config) => setDraft({ ...draft, config })} />
          </Section>
          <Section title={variables.length > 0 ? 'Variables' : 'No variables'}>
            {variables.length > 0 && <code>{variables.join(', ')}</code>}
            <details className="prompt-more" open={Boolean(from?.variables_schema)}>
              <summary className="muted small">Check them against a JSON Schema</summary>
              <JsonField label="Schema" name="schema" rows={8} defaultValue={from?.variables_schema} />
            </details>
          </Section>
          <TextField label="What changed" name="message" />
        </Form>
      </div>
    </div>
  );
}

/** For a name that no prompt has, it writes the first version. */
export function EditPage(): ReactNode {
  const name = usePathId();
  const from = usePrompt(name, useUrlParams().get('version'));
  const note = from.data ? `Editing version ${from.data.version}` : from.error && 'New';
  return (
    <>
      <PageHeader parent={PROMPTS} title={name} extras={note && <span className="badge">{note}</span>} />
      <Loaded query={from} missing={<Editor name={name} />}>
        {(prompt) => <Editor name={name} from={prompt} />}
      </Loaded>
    </>
  );
}
