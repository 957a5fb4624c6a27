import type { getPrompt, Prompt, savePrompt } from '@spanhouse/features/prompts/contract';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.ts';
import { usePages } from '../../api/queries.ts';
import { NumberField, TextField } from '../../components/fields.tsx';
import { FormDialog } from '../../components/form.tsx';
import { contentOf } from '../prompts/draft.ts';
import type { Variant } from './variants.ts';

interface DialogProps {
  onDone(prompt: Prompt): void;
  onClose(): void;
}

function PromptField({ initial = '', hint }: { initial?: string; hint?: string }): ReactNode {
  const [q, setQ] = useState(initial);
  const names = usePages<Prompt>('/prompts', { q }).data?.pages[0]?.data.map(({ name }) => name) ?? [];
  return (
    <TextField
      label="Prompt"
      name="name"
      hint={hint}
      suggestions={names}
      required
      value={q}
      onChange={({ target }) => setQ(target.value)}
    />
  );
}

export function SaveDialog({ variant, ...dialog }: DialogProps & { variant: Variant }): ReactNode {
  const { draft, source } = variant;
  const version = { content: contentOf(draft), config: draft.config, variables_schema: source?.variables_schema };
  return (
    <FormDialog
      {...dialog}
      title="Save as a new version"
      action="Save"
      note="Saving does not deploy."
      refreshes={['/prompts']}
      onSubmit={(form) =>
        request<typeof savePrompt>('POST', '/prompts', {
          body: { name: form.text('name'), message: form.optional('message'), ...version },
        })
      }
    >
      <PromptField initial={source?.name} hint="A new name makes a new prompt." />
      <TextField label="What changed" name="message" />
    </FormDialog>
  );
}

export function LoadDialog(dialog: DialogProps): ReactNode {
  return (
    <FormDialog
      {...dialog}
      title="Add a stored prompt as a variant"
      action="Add"
      refreshes={[]}
      onSubmit={(form) => {
        const version = form.number('version');
        const query = version ? { version } : { label: 'latest' };
        return request<typeof getPrompt>('GET', '/prompts/:name', { params: { name: form.text('name') }, query });
      }}
    >
      <PromptField />
      <NumberField label="Version" name="version" placeholder="The latest" min={1} step={1} />
    </FormDialog>
  );
}
