import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { type DatasetItem, FILE_FORMATS, FileOptions } from '../src/datasets/contract.ts';
import { openItemFile } from '../src/datasets/files/read.ts';
import { writeItemFile } from '../src/datasets/files/write.ts';

async function read(file: string | Buffer, options: object = {}, chunkBytes = 65_536) {
  const bytes = Buffer.from(file);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  const opened = await openItemFile(chunks(), FileOptions.parse(options));
  const rows = [];
  for await (const item of opened.items) rows.push(item);
  const items = rows.map(({ id, input, expected, metadata }) => ({ id, input, expected, metadata }));
  return { rows, items, ...opened.report() };
}

const CLEAN = 'id,question,expected\n1,"Café, s’il vous plaît",007\n2,"Two\nlines",1234567890123456789\n3,Third,\n';
const ITEMS = [
  { id: '1', input: { question: 'Café, s’il vous plaît' }, expected: '007', metadata: null },
  { id: '2', input: { question: 'Two\nlines' }, expected: '1234567890123456789', metadata: null },
  { id: '3', input: { question: 'Third' }, expected: null, metadata: null },
];
const separatedBy = (separator: string) => CLEAN.replace(/,(?! )/g, separator);
const endedBy = (end: string) => CLEAN.replace(/\n(?!lines)/g, end);
const windows1252 = (text: string) => Buffer.from(text.replace('’', '\x92'), 'latin1');

describe('a CSV file', () => {
  it.each<[string, string | Buffer]>([
    ['that is clean', CLEAN],
    ['with a byte order mark', `\ufeff${CLEAN}`],
    ['in UTF-16 with tabs, as Excel saves Unicode text', Buffer.from(`\ufeff${separatedBy('\t')}`, 'utf16le')],
    ['in big-endian UTF-16 without a mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['in windows-1252 with semicolons', windows1252(separatedBy(';'))],
    ['with bars', separatedBy('|')],
    ['with a space after each comma', separatedBy(', ')],
    ['with a sep line', `sep=;\n${separatedBy(';')}`],
    ['with Windows line ends', endedBy('\r\n')],
    ['with old Mac line ends', endedBy('\r')],
    ['with an empty row after each', endedBy('\r\r\n')],
    ['with an empty last column', endedBy(',\n')],
    ['with rows of bare separators', `,,\n${CLEAN},,\n  \n\n`],
    ['with a title', `Questions, week 12\n\n${CLEAN}`],
    ['with a padded title', `Questions;;\n;;\n${separatedBy(';')}`],
    ['with export details', `Exported,2025-01-02,by the shop\nRows,3,all\n${CLEAN}`],
    ['with group names above the header', `Input,,Output\n${CLEAN}`],
    ['with other letter case', CLEAN.replace('id,question,expected', 'ID, QUESTION ,Expected Output')],
  ])('%s gives the same items, however it is cut into chunks', async (_, file) => {
    expect((await read(file)).items).toEqual(ITEMS);
    expect((await read(file, {}, 1)).items).toEqual(ITEMS);
  });

  it('with one input column gives {column: value}, with every character kept', async () => {
    const { items } = await read('input\n007\n1234567890123456789\n1e5\nTRUE\nHello, you; there\n" padded "\n');
    const values = ['007', '1234567890123456789', '1e5', 'TRUE', 'Hello, you; there', ' padded '];
    expect(items.map((item) => item.input)).toEqual(values.map((input) => ({ input })));
  });

  it('says what it guessed or left out', async () => {
    expect((await read(CLEAN)).warnings).toEqual([]);
    expect((await read(windows1252(`Title\n\n${CLEAN}`))).warnings).toEqual([
      expect.stringContaining('read as windows-1252'),
      expect.stringContaining('the header is line 3'),
    ]);
    expect((await read(',question\n0,a\n1,b\n')).warnings).toEqual(['column 1 has no name, and was left out']);
    expect((await read('args,expected\n"{""a"":1}",x\n')).warnings).toEqual([
      expect.stringContaining('look like JSON'),
    ]);
  });

  it('tells its encoding by a letter far from its start', async () => {
    const { items, encoding } = await read(windows1252(`question\n${'plain text\n'.repeat(40_000)}café\n`));
    expect([encoding, items.length, items.at(-1)?.input]).toEqual(['windows-1252', 40_001, { question: 'café' }]);
  });

  it('takes a choice of columns, spelled as the variables are', async () => {
    const file = 'Key,User Question,userName,Gold,Topic,Args,Notes\nk,Why?,Al,So,faq,"{""n"":1}",x\n';
    const options = { id: 'key', input: ['user_question', 'userName', 'args'], expected: 'gold', metadata: 'topic' };
    const { items, warnings } = await read(file, { ...options, json: 'args' });
    const input = { user_question: 'Why?', userName: 'Al', args: { n: 1 } };
    expect(items).toEqual([{ id: 'k', input, expected: 'So', metadata: { topic: 'faq' } }]);
    expect(warnings).toEqual(['these columns were left out: "notes"']);
    expect((await read(CLEAN, { id: '', expected: '' })).chosen).toMatchObject({
      id: null,
      input: ['id', 'question', 'expected'],
    });
  });

  it('is read as it is told, where it is ambiguous', async () => {
    const file = 'topic\nHi, there\nOh, well\n';
    await expect(read(file)).rejects.toThrow('line 1 may be a title above a table, or the name of the only column');
    expect((await read(file, { header_line: 1 })).items[0]?.input).toEqual({ topic: 'Hi, there' });
    const cyrillic = Buffer.from('question\n\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1');
    await expect(read(cyrillic)).rejects.toThrow(/line 2 is not valid UTF-8; .* name its encoding/);
    expect((await read(cyrillic, { encoding: 'windows-1251' })).items[0]?.input).toEqual({ question: 'Привет' });
  });

  it('may have quotes inside cells that are not quoted', async () => {
    expect((await read('question,expected\na 5" disk,yes\n')).items[0]?.input).toEqual({ question: 'a 5" disk' });
  });
});

describe('a JSON file', () => {
  const records = [
    { id: 'a', input: { q: 'x]}"\\' }, expected: 2 },
    { id: 7, input: 'text', metadata: { k: 1 }, note: 'n' },
  ];
  const lines = records.map((record) => JSON.stringify(record));

  it.each([
    ['of lines', lines.join('\r\n \r\n')],
    ['with a list', JSON.stringify(records, null, 2)],
    ['with a list inside an object', JSON.stringify({ data: records, next_cursor: null })],
  ])('%s gives the same items', async (_, file) => {
    expect((await read(file, {}, 3)).items).toEqual([
      { id: 'a', input: { q: 'x]}"\\' }, expected: 2, metadata: null },
      { id: '7', input: 'text', expected: null, metadata: { k: 1, note: 'n' } },
    ]);
  });

  it('keeps the digits of a long integer, and gathers plain keys into the input', async () => {
    const { items } = await read('{"id":1234567890123456789,"question":"q","__proto__":1,"answer":false}');
    expect(JSON.stringify(items)).toBe(
      '[{"id":"1234567890123456789","input":{"question":"q","__proto__":1},"expected":false,"metadata":null}]',
    );
  });

  it('keeps a key that only a late record has', async () => {
    const { items } = await read(`${'{"input":1}\n'.repeat(1000)}{"input":2,"expected":3}`);
    expect(items.at(-1)).toMatchObject({ input: 2, expected: 3 });
  });
});

it.each<[string | Buffer, string, object?]>([
  ['', 'the file is empty'],
  ['question,expected\n', 'a header and no rows'],
  ['PK\x03\x04rest', 'an Excel workbook'],
  ['```csv\nquestion\na\n```', 'Markdown code fence'],
  ['What is 2+2?,4\nAnd 3+3?,6\n', 'line 1 should name the columns, but holds "4"'],
  ['question,Question\na,b\n', 'two columns are named "question"'],
  ['id,expected\n1,b\n', 'no column is left for the input'],
  ['question,expected\n"a\r\nb",c\nd,e,f\n', 'line 4 has more cells than the 2 that line 1 names'],
  ['question,expected\na,b\n"c,d\ne,f\n', 'line 3: a quote is never closed'],
  ['question,expected\na,b\n"c" d,e\n', 'line 3: text follows the quote'],
  [Buffer.concat([Buffer.from('question\ncafé\n'), Buffer.from([0xe9, 0x0a])]), 'line 3 is not valid UTF-8'],
  [CLEAN, 'input: the file has no column "prompt"; it has "id", "question", "expected"', { input: 'prompt' }],
  [CLEAN, 'line 2: the cell of "question" is not JSON', { json: 'question' }],
  [CLEAN, 'the encoding "klingon" is unknown', { encoding: 'klingon' }],
  ['{"input":1}\n{"input":2,}\n', 'the record on line 2 is not JSON'],
  ['{"input":1}\n{"input":"cut\n{"input":3}', 'the record on line 2 is not JSON: a string is still open'],
  ['{"input":1}\n{"expected":2}\n', 'line 2 has no input'],
  ['[{"input":1},\n{"input":', 'the record on line 2 does not end'],
  ['[{"input":1},', 'the list does not end'],
  ['// note\n{"input":1}', 'line 1 is a comment'],
  [`{"input":${'['.repeat(200)}${']'.repeat(200)}}`, 'nests more than 100 levels'],
])('refuses %j: %s', async (file, message, options) => {
  await expect(read(file, options)).rejects.toThrow(message);
});

describe('an exported file', () => {
  const write = async (items: Partial<DatasetItem>[], format: (typeof FILE_FORMATS)[number]) => {
    const plain = { expected: null, metadata: null, archived: false, source_trace_id: null, source_span_id: null };
    const whole = items.map((item, at) => ({ id: `=${at}`, ...plain, ...item }) as DatasetItem);
    let text = '';
    for await (const chunk of await writeItemFile(() => [whole], format)) text += chunk;
    return text;
  };
  const text = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 8 }),
    fc.string({ unit: fc.constantFrom(...`'=+-@ \t\r\n",;0a\0`), maxLength: 6 }),
  );
  const json = fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.parse(JSON.stringify(value)));
  const kinds = [text, json, fc.record({ q: text }), fc.record({ userName: text, N: json }), fc.constant(null)];
  const lists = fc
    .tuple(fc.constantFrom(...kinds), fc.constantFrom(...kinds), fc.constantFrom(...kinds))
    .chain(([input, expected, metadata]) =>
      fc.array(fc.record({ input, expected: fc.option(expected), metadata, archived: fc.boolean() }), {
        minLength: 1,
        maxLength: 4,
      }),
    )
    // Such an integer is read as a string of its digits, so no stored item holds one.
    .filter((items) => !/[^.\d]\d{16}/.test(JSON.stringify(items)));

  it.each(FILE_FORMATS)('reads back from %s as the same items', async (format) => {
    await fc.assert(
      fc.property(lists, async (items) => {
        const { rows } = await read(await write(items, format), {}, 50);
        expect(
          rows.map(({ id, input, expected, metadata, archived }) => ({ id, input, expected, metadata, archived })),
        ).toEqual(items.map((item, at) => ({ id: `=${at}`, ...item })));
      }),
      { seed: 16, numRuns: 200 },
    );
  });

  it('has a column for each variable, and no cell that a spreadsheet would run', async () => {
    const csv = await write([{ input: { question: '=1+1', n: -2 }, expected: '@SUM(A1)' }], 'csv');
    expect(csv.split('\r\n')).toEqual([
      '\ufeff"id","input.question","input.n (json)","expected","archived","source_trace_id","source_span_id"',
      `"'=0","'=1+1","'-2","'@SUM(A1)",,,`,
      '',
    ]);
  });

  it('is refused as CSV when a cell would spill into the next row', async () => {
    await expect(write([{ input: 'x'.repeat(40_000) }], 'csv')).rejects.toThrow('export JSON Lines instead');
  });
});
