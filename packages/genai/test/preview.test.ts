import { expect, it } from 'vitest';
import { Grade, previewOf } from '../src/index.ts';

const graded = (value, side) => previewOf(Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)), side);
const preview = (value, side) => graded(value, side).text;
const IMAGE = `data:image/png;base64,${'A'.repeat(100_000)}`;

it.each([
  ['plain text', ' Hello\n\tthere ', 'Hello there'],
  ['a JSON string', '"Say \\"hi\\" \\u00e9"', 'Say "hi" é'],
  [
    'the last user message',
    [
      { role: 'user', content: 'One' },
      { role: 'user', content: 'Two' },
      { role: 'assistant', content: 'No' },
    ],
    'Two',
  ],
  [
    'a role after its text',
    [
      { parts: [{ text: 'A } "b"' }], role: 'user' },
      { parts: [{ text: 'No' }], role: 'model' },
    ],
    'A } "b"',
  ],
  [
    'past a tool result',
    [
      { role: 'user', content: 'Ask' },
      { role: 'user', content: [{ content: 'No', type: 'tool_result' }] },
    ],
    'Ask',
  ],
  [
    'past a nested tool result',
    [
      { role: 'user', content: [{ text: 'Ask' }] },
      { role: 'user', content: [{ toolResult: { content: [{ text: 'No' }] } }] },
    ],
    'Ask',
  ],
  [
    'past an image',
    [
      {
        role: 'user',
        content: [
          { type: 'image_url', image_url: { url: IMAGE } },
          { type: 'text', text: 'See?' },
        ],
      },
    ],
    'See?',
  ],
  ['past a key named user', { messages: [{ role: 'user', content: 'Ask' }], user: 'u1' }, 'Ask'],
  ['a LangChain message', { messages: [{ content: 'Ask', type: 'human' }] }, 'Ask'],
  ['a LangChain pair', { messages: [['user', 'Ask']] }, 'Ask'],
  ['a request without roles', { system: 'No', prompt: 'Ask' }, 'Ask'],
  ['past context in tags', [{ role: 'user', parts: [{ text: '<env>No</env>' }, { text: 'Ask' }] }], 'Ask'],
  ['only text in tags', [{ role: 'user', parts: [{ text: '<q>Ask</q>' }] }], '<q>Ask</q>'],
  ['a bare role', 'user', ''],
  ['a repr', `[Msg(role=<Role.SYSTEM: 'system'>, text='No'), Msg(role=<Role.USER: 'user'>, text='Ask')]`, 'Ask'],
  ['a repr with the role last', `[{'content': 'Ask', 'role': 'user'}, {'content': 'No', 'role': 'tool'}]`, 'Ask'],
  ['a repr inside JSON', { messages: [`HumanMessage(content="It's\\nme", id='1')`] }, "It's me"],
  ['a repr that was cut off', `Start(input=[Msg(role='user', blocks=[Text(text='Half a sen`, 'Half a sen'],
  ['cut-off JSON', '[{"role": "user", "content": "Half a sen', 'Half a sen'],
  ['other JSON', { a: 1 }, '{"a":1}'],
  ['a data URI', `Look: ${IMAGE}`, 'Look: [data]'],
])('previews input: %s', (_, value, expected) => {
  expect(preview(value, 'input')).toBe(expected);
});

it('previews the final answer, not the reasoning or an earlier step', () => {
  const parts = [
    { type: 'text', content: 'First' },
    { type: 'text', content: 'Last' },
    { type: 'reasoning', content: 'Hm' },
  ];
  expect(preview([{ role: 'assistant', parts }], 'output')).toBe('Last');
  expect(preview({ model: 'm', choices: [{ message: { content: 'Yes', role: 'assistant' } }] }, 'output')).toBe('Yes');
});

it('names the tool when the output only calls one', () => {
  const parts = [{ type: 'tool_call', id: 'c1', name: 'search', arguments: { text: 'No' } }];
  expect(preview([{ role: 'assistant', parts }], 'output')).toBe('search(…)');
});

it.each([
  ['plain text', 'It is sunny (mostly).', Grade.speech],
  ['code', 'print(end="")', Grade.speech],
  ['an answer at the top', { answer: 'Sunny', history: [{ content: 'Ask' }] }, Grade.speech],
  ['text further down', { history: [{ content: 'Ask' }] }, Grade.guess],
  ['words out of a repr', "Reply(role='assistant', text='Sunny')", Grade.guess],
  ['a repr without words', 'StopEvent(result=None)', Grade.raw],
  ['an object with no repr', '<app.Result object at 0x7f>', Grade.raw],
  ['JSON without words', { state: 1 }, Grade.raw],
  ['a role', 'assistant', Grade.raw],
])('grades output: %s', (_, value, grade) => {
  expect(graded(value, 'output').grade).toBe(grade);
});

it('cuts between characters', () => {
  expect(preview('😀'.repeat(200), 'input')).toBe(`${'😀'.repeat(59)}…`);
});
