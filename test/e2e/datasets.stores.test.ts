import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { describeOnStore, useDeployment } from '../services/deployment.ts';
import { runCli, tempDir } from '../services/spanhouse.ts';
import { chat, newTraceId, span, spanId } from '../services/spans.ts';

const said = (role: string, content: string) => JSON.stringify([{ role, parts: [{ type: 'text', content }] }]);
const rows = (count: number, text = 'question') =>
  Array.from({ length: count }, (_, at) => `${at},${text} ${at}\n`).join('');

describeOnStore('datasets', () => {
  const projects = { private: { redaction: { presets: ['email'] } }, blind: { store_content: false } };
  const deployment = useDeployment(() => ({ config: { projects } }));
  const shop = apiClient(deployment.api, 'shop');
  const other = apiClient(deployment.otherApi, 'shop');

  let made = 0;
  async function dataset(fields: object = {}, client = shop) {
    const name = `team/set ${++made}`;
    await client.call(api.createDataset, {}, { name, ...fields });
    return {
      name,
      add: (items: unknown) => client.call(api.addDatasetItems, { name }, items),
      items: (query: object = {}) => client.all(api.listDatasetItems, { name, ...query }),
      read: () => client.call(api.getDataset, { name }),
    };
  }

  describe('versions', () => {
    it('makes one for every change, and keeps each as it was', async () => {
      const { name, add, items } = await dataset();
      const odd = { z: 'nul \0 and \ud800', a: [1.5, null, { "'; DROP": true }] };
      expect(await add([{ id: 'a/1', input: odd, expected: 'x' }, { input: 'second' }])).toMatchObject({
        version: 1,
        added: 2,
      });
      expect(await add({ id: 'a/1', input: odd, expected: 'x' })).toMatchObject({ version: 1, unchanged: 1 });
      expect(await add({ id: 'a/1', input: 2 })).toMatchObject({ version: 2, updated: 1, item_count: 2 });
      const corrected = await other.call(api.updateDatasetItem, { name, id: 'a/1' }, { expected: false });
      expect(corrected).toMatchObject({ input: 2, expected: false, version: 3, position: 1 });
      await shop.call(api.deleteDatasetItem, { name, id: 'a/1' });

      const inputs = async (version: number) =>
        JSON.stringify((await items({ version, limit: 1 })).map((item) => item.input));
      expect(await Promise.all([0, 1, 2, 4].map(inputs))).toEqual(
        [[], [odd, 'second'], [2, 'second'], ['second']].map((list) => JSON.stringify(list)),
      );
      const versions = await shop.all(api.listDatasetVersions, { name, limit: 3 });
      expect(versions.map((one) => [one.version, one.item_count])).toEqual([
        [4, 1],
        [3, 2],
        [2, 2],
        [1, 2],
      ]);
      expect(await shop.refusal(api.listDatasetItems, { name, version: 5 })).toBe(
        '404 the dataset has no version 5; its latest is 4',
      );
    });

    it('hashes an item by its input and expected value alone, so that experiments can pair them', async () => {
      const { add, items } = await dataset();
      await add([
        { input: { a: 1, b: 2 } },
        { input: { b: 2, a: 1 }, metadata: 'x' },
        { input: { a: 1, b: 2 }, expected: 3 },
      ]);
      const [first, reordered, changed] = (await items()).map((item) => item.content_hash);
      expect([reordered === first, changed === first]).toEqual([true, false]);
    });

    it('pages through the version of its first page, and leaves archived items out', async () => {
      const { name, add, items, read } = await dataset();
      await add(['100% sure', 'b', 'c'].map((input, id) => ({ id, input })));
      const { next_cursor: cursor } = await shop.call(api.listDatasetItems, { name, limit: 1 });
      await shop.call(api.updateDatasetItem, { name, id: '1' }, { archived: true });
      const rest = await shop.call(api.listDatasetItems, { name, cursor });
      expect([rest.version, rest.data.length]).toEqual([1, 2]);
      expect([
        (await read()).item_count,
        (await items()).length,
        (await items({ include_archived: true })).length,
      ]).toEqual([2, 2, 3]);
      expect((await items({ q: '% SURE' })).map((item) => item.id)).toEqual(['0']);
    });

    it('gives each of many writers at once a version of its own', async () => {
      const { name, read } = await dataset();
      const replies = await Promise.all(
        Array.from({ length: 20 }, (_, at) =>
          (at % 2 ? shop : other).call(api.addDatasetItems, { name }, { input: at }),
        ),
      );
      expect(new Set(replies.map((reply) => reply.version)).size).toBe(20);
      expect(await read()).toMatchObject({ version: 20, item_count: 20 });
    });

    it('refuses a whole request for one bad item, by name', async () => {
      const { name, add, read } = await dataset({ input_schema: { type: 'object', required: ['q'] } });
      const refusal = (items: unknown) => shop.refusal(api.addDatasetItems, { name }, items);
      expect(await refusal([{ input: { q: 1 } }, { input: {} }])).toMatch(/^400 item \[1\]: .*input_schema: .*'q'/);
      expect(await refusal([{ expected: 1 }])).toMatch(/^400 item \[0\]: give an input/);
      expect(await refusal([{ input: { q: 'x'.repeat(api.MAX_ITEM_BYTES) } }])).toMatch(
        /^413 item \[0\]: an item may have/,
      );
      expect(await refusal([{ trace_id: newTraceId() }])).toMatch(/^404 item \[0\]: there is no trace/);
      expect((await read()).version).toBe(0);
      await add({ id: 'n', input: { q: 1 }, expected: 1 });
      const describe = (expected_schema: object) => shop.refusal(api.updateDataset, { name }, { expected_schema });
      expect(await describe({ type: 'string' })).toMatch(/^400 the item "n": .*must be string/);
      expect(await describe({ type: 'text' })).toMatch(/^400 expected_schema: /);
    });

    it('keeps projects apart, and starts afresh under a name that was deleted', async () => {
      const { name, add, items } = await dataset();
      await add({ input: 1 });
      const stranger = apiClient(deployment.api, 'stranger');
      expect(await stranger.refusal(api.listDatasetItems, { name })).toMatch(/^404/);
      expect(await stranger.refusal(api.deleteDataset, { name })).toMatch(/^404/);
      expect(await shop.refusal(api.createDataset, {}, { name })).toMatch(/^409/);
      expect((await shop.all(api.listDatasets, { limit: 2 })).length).toBe(made);
      await shop.call(api.deleteDataset, { name });
      await shop.call(api.createDataset, {}, { name });
      expect(await items()).toEqual([]);
    });
  });

  describe('items from traces', () => {
    async function trace(question: string | undefined, attributes: object = {}, client = shop) {
      const id = newTraceId();
      const messages = question && {
        'gen_ai.input.messages': said('user', question),
        'gen_ai.output.messages': said('assistant', 'Soon.'),
      };
      const root = question && { 'input.value': JSON.stringify({ question }), 'output.value': 'It ships soon.' };
      await client.send([
        span(id, { attributes: { ...root, ...attributes } }),
        span(id, { id: 2, parent: 1, attributes: chat(1, 1, { ...messages }) }),
      ]);
      return id;
    }

    it('copies a trace or a span, and keeps a correction when it is added again', async () => {
      const { name, add, items } = await dataset();
      const id = await trace('Where is it?');
      await add([{ trace_id: id }, { trace_id: id, span_id: spanId(2) }]);
      expect(await items()).toMatchObject([
        { id, input: { question: 'Where is it?' }, expected: 'It ships soon.', source_trace_id: id },
        {
          input: { messages: [{ role: 'user', content: 'Where is it?' }] },
          expected: 'Soon.',
          source_span_id: spanId(2),
        },
      ]);
      await shop.call(api.updateDatasetItem, { name, id }, { expected: 'On Monday.' });
      expect(await add({ trace_id: id })).toMatchObject({ unchanged: 1, version: 2 });
    });

    it('adds the traces of a filter, and reports those that have no input', async () => {
      const { name, items } = await dataset();
      const marked = { 'user.id': 'filtered' };
      const [, , empty] = [
        await trace('One?', marked),
        await trace('Two?', marked),
        await trace(undefined, marked),
        await trace('Other?'),
      ];
      await expect.poll(async () => (await shop.all(api.listTraces, { user_id: 'filtered' })).length).toBe(3);
      const reply = await shop.call(
        api.addDatasetTraces,
        { name },
        { filter: { user_id: 'filtered' }, expected: 'none' },
      );
      expect(reply).toMatchObject({
        version: 1,
        added: 2,
        skipped: [{ trace_id: empty, reason: expect.stringContaining('no input') }],
      });
      expect((await items()).map((item) => [item.input.question, item.expected]).sort()).toEqual([
        ['One?', null],
        ['Two?', null],
      ]);
    });

    it("obeys the project's redaction, also in an edit, and its store_content", async () => {
      const careful = apiClient(deployment.api, 'private');
      const { name, add, items } = await dataset({}, careful);
      const id = await trace('I am ann@example.com', {}, careful);
      await add([{ trace_id: id }, { trace_id: id, input: 'copied by hand: ann@example.com' }]);
      await careful.call(api.updateDatasetItem, { name, id }, { expected: 'Hello ann@example.com' });
      const stored = JSON.stringify(await items());
      expect([stored.includes('ann@'), stored.match(/REDACTED/g)?.length]).toEqual([false, 3]);

      const blind = apiClient(deployment.api, 'blind');
      const unseen = await dataset({}, blind);
      const trace_id = await trace('Secret?', {}, blind);
      for (const item of [{ trace_id }, { trace_id, input: 'Secret?' }]) {
        expect(await blind.refusal(api.addDatasetItems, { name: unseen.name }, item)).toMatch(
          /^400 .*store_content: false/,
        );
      }
      expect((await unseen.add({ input: 'written here' })).added).toBe(1);
    });

    it('loses an item from every version and every copy when its trace or its user is erased', async () => {
      const { name, add, items, read } = await dataset();
      const [first, second] = [await trace('doomed one'), await trace('doomed two', { 'user.id': 'leaver' })];
      await add([{ trace_id: first }, { trace_id: second }, { id: 'kept', input: 'mine' }]);
      await add({ id: first, input: 'doomed, in other words' });
      await shop.call(api.deleteDatasetItem, { name, id: second });
      const file = await (await shop.request(api.exportDatasetItems, { name, version: 1, format: 'csv' })).text();
      await shop.call(api.importDatasetItems, { name: 'copy' }, file);

      await expect.poll(async () => (await shop.all(api.listTraces, { user_id: 'leaver' })).length).toBe(1);
      await shop.call(api.deleteTrace, { trace_id: first });
      await shop.call(api.deleteUser, { user_id: 'leaver' });
      await expect
        .poll(() => deployment.stateSql(`SELECT id FROM dataset_items WHERE body LIKE '%doomed%'`))
        .toEqual([]);
      for (const version of [1, 2, 3]) expect((await items({ version })).map((item) => item.id)).toEqual(['kept']);
      const versions = await shop.all(api.listDatasetVersions, { name });
      expect(versions.map((one) => [one.item_count, one.erased])).toEqual([
        [1, 1],
        [1, 2],
        [1, 2],
      ]);
      expect([(await read()).item_count, (await shop.call(api.getDataset, { name: 'copy' })).item_count]).toEqual([
        1, 1,
      ]);
    });
  });

  describe('files', () => {
    const folder = tempDir();
    const cli = (args: string[], input?: string) =>
      runCli(['datasets', ...args, '--endpoint', deployment.api().url, '--project', 'shop'], { input });

    /** An import whose file stays open until `end`. */
    function upload(name: string, start: string) {
      const { readable, writable } = new TransformStream();
      const writer = writable.getWriter();
      void writer.write(Buffer.from(start));
      const reply = shop.request(api.importDatasetItems, { name }, undefined, {
        body: readable,
        duplex: 'half',
      } as RequestInit);
      return { reply, end: () => writer.close() };
    }
    const drafted = async (text: string) =>
      (await deployment.stateSql(`SELECT count(*) AS n FROM dataset_items WHERE body LIKE '%${text}%'`))[0].n;

    it('imports and exports from the command line', async () => {
      const path = join(folder, 'saved.csv');
      writeFileSync(
        path,
        Buffer.from(
          'Week 12;\r\n;\r\nQuestion;Answer\r\nCafé?;007\r\n=1+1;1234567890123456789\r\n=1+1;1234567890123456789\r\n',
          'latin1',
        ),
      );
      const first = await cli(['import', 'cli', path]);
      expect(first.stdout).toContain('version 1, with 3 items: 3 added');
      expect(first.stderr).toMatch(/windows-1252.*--encoding.*\n.*the header is line 3/);
      const items = await shop.all(api.listDatasetItems, { name: 'cli' });
      expect(items.slice(0, 2)).toMatchObject([
        { input: { question: 'Café?' }, expected: '007' },
        { input: { question: '=1+1' }, expected: '1234567890123456789' },
      ]);
      expect((await shop.call(api.importDatasetItems, { name: 'cli' }, readFileSync(path))).unchanged).toBe(3);

      const exported = join(folder, 'out.csv.gz');
      expect((await cli(['export', 'cli', '-o', exported])).code).toBe(0);
      expect((await cli(['import', 'cli', exported])).stdout).toContain('already has these items');
      expect((await cli(['import', 'cli', '--replace'], '{"input":"only"}')).stdout).toContain(
        '1 added, 0 updated, 3 removed',
      );
      expect((await cli(['export', 'cli', '--dataset-version', '1'])).stdout.trim().split('\n')).toHaveLength(3);
    });

    it('stores nothing of a file with a bad row, wherever that is', async () => {
      const { name, add, items } = await dataset();
      await add({ id: '0', input: 'before' });
      const file = `id,question\n${rows(2500, 'abandoned')}7,again\n${rows(100_000)}`;
      const refused = await cli(['import', name], file);
      expect([refused.code, refused.stderr]).toEqual([
        1,
        expect.stringContaining('line 2502: an earlier row has the id "7" too'),
      ]);
      expect(await shop.refusal(api.importDatasetItems, { name: 'never' }, file)).toMatch(/^400 line 2502/);
      expect(await shop.refusal(api.getDataset, { name: 'never' })).toMatch(/^404/);
      expect(await drafted('abandoned')).toBe(0);
      expect(await add({ id: '0', input: 'after' })).toMatchObject({ version: 2, updated: 1 });
      expect((await items()).map((item) => item.input)).toEqual(['after']);
    });

    it('shows an import only once it is whole, and keeps other writers out until then', async () => {
      const { name, items, read } = await dataset();
      const { reply, end } = upload(name, `id,question\n${rows(1500, 'pending'.repeat(40))}`);
      await expect.poll(() => drafted('pending')).toBe(1000);
      expect(await items()).toEqual([]);
      expect(await other.refusal(api.addDatasetItems, { name }, { input: 1 })).toMatch(/^409 a file is being imported/);
      await end();
      expect((await reply).status).toBe(200);
      expect(await read()).toMatchObject({ version: 1, item_count: 1500 });
    });

    it('clears away an import whose lease has run out', async () => {
      const { name, add, items } = await dataset();
      await add({ id: '0', input: 'before' });
      const { reply, end } = upload(name, `id,question\n${rows(1500, 'stalled'.repeat(40))}`);
      await expect.poll(() => drafted('stalled')).toBe(1000);
      await deployment.stateSql('UPDATE datasets SET import_until = 0');
      expect(await other.call(api.addDatasetItems, { name }, { input: 'next' })).toMatchObject({
        version: 2,
        item_count: 2,
      });
      await end();
      expect((await reply).status).toBe(409);
      expect((await items()).map((item) => item.input)).toEqual(['before', 'next']);
    });

    it('previews the start of a file', async () => {
      const cut = `id,question\n${rows(50_000)}9,"cut sho`;
      const preview = await shop.call(api.previewDatasetFile, {}, cut);
      expect(preview).toMatchObject({ format: 'csv', chosen: { id: 'id', input: ['question'] }, warnings: [] });
      expect(preview.items).toHaveLength(5);
    });
  });
});
