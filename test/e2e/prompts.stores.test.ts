import { beforeAll, describe, expect, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { describeOnStore, IS_POSTGRES, useDeployment } from '../services/deployment.ts';
import { freeze } from '../services/freeze.ts';
import { chat, newTraceId, span, spanId } from '../services/spans.ts';

const SUBJECTS = Array.from({ length: 40 }, (_, index) => `user ${index}`);
const production = (name: string) => ({ name, label: 'production' });
const rollout = (weights: Record<number, number>) => ({
  rollout: Object.entries(weights).map(([version, weight]) => ({ version: Number(version), weight })),
});

describeOnStore('prompts', () => {
  const headers = { 'x-api-key': '' };
  const deployment = useDeployment(() => ({ args: ['--auth', 'on'], headers }));
  const shop = apiClient(deployment.api, 'shop');
  const elsewhere = apiClient(deployment.otherApi, 'shop');

  beforeAll(async () => {
    const { stdout } = await deployment.cli(['keys', 'create', '--scope', 'write', '--project', 'shop']);
    headers['x-api-key'] = stdout.trim();
  });

  const save = (name: string, content: unknown = 'Hello', more = {}) =>
    shop.call(api.savePrompt, {}, { name, content, ...more });
  /** The first version gets the label production. */
  async function saveVersions(name: string, count: number) {
    for (let at = 1; at <= count; at++) await save(name, `Version ${at}`, { labels: at === 1 ? ['production'] : [] });
  }
  const versionOf = async (name: string, query = {}, client = shop) =>
    (await client.call(api.getPrompt, { name, ...query })).version;

  describe('versions', () => {
    test('are numbered and kept as they were saved, and saving does not deploy', async () => {
      const name = "team/naïve 'prompt' 100%";
      const content = 'Reply as {"a": {"b": 1}}. {% if x %}{{ user.name | upper }}{% endif %} \0 Hi {{who}}\r\n';
      const config = { temperature: 0, model: 'gpt-4o', own_key: { z: 1, a: 2 } };
      const first = await save(name, content, { config, message: 'First', author: 'Ada', tags: ['a'] });
      expect(first).toMatchObject({
        version: 1,
        content,
        config,
        variables: ['who'],
        labels: ['latest'],
        author: 'Ada',
      });
      expect(first.created_by).toMatch(/key:\w+/);
      expect(await shop.refusal(api.getPrompt, { name })).toMatch(/^404 .* no label production; it has latest/);

      const [same, other] = [await save(name, content, { config }), await save(name, content)];
      expect(same).toMatchObject({ version: 2, content_hash: first.content_hash, tags: ['a'] });
      expect(other.content_hash).not.toBe(first.content_hash);
      expect(await elsewhere.call(api.getPrompt, { name, version: 3 })).toEqual(other);
      expect(await elsewhere.call(api.getPrompt, { name, version: 1 })).toEqual({
        ...first,
        labels: [],
        latest_version: 3,
      });
      expect((await shop.all(api.listVersions, { name, limit: 2 })).map(({ version }) => version)).toEqual([3, 2, 1]);
    });

    test('saved at once get a number each, or a 409 for all but one with the same base', async () => {
      const race = async (body: object) => {
        const clients = Array.from({ length: 12 }, (_, index) => (index % 2 ? shop : elsewhere));
        const replies = await Promise.all(
          clients.map((one) => one.request(api.savePrompt, {}, { name: 'race', content: 'x', ...body })),
        );
        return replies.map(({ status }) => status).sort();
      };
      expect(await race({})).toEqual(Array(12).fill(200));
      expect(await race({ base_version: 12 })).toEqual([200, ...Array(11).fill(409)]);
      expect(await shop.all(api.listVersions, { name: 'race' })).toHaveLength(13);
    });

    test('can be compared, described and forked', async () => {
      await save('source', [{ role: 'system', content: 'Be brief' }]);
      await save('source', [{ role: 'system', content: 'Be kind' }], { config: { seed: 1 }, labels: ['production'] });
      const diff = await shop.call(api.diffVersions, { name: 'source', a: 1, b: 2 });
      expect(JSON.stringify(diff.content)).toMatch(/brief.*kind/);
      expect(JSON.stringify(diff.config)).toContain('seed');
      await shop.call(api.updatePrompt, { name: 'source' }, { description: 'The original' });
      const copy = await shop.call(api.forkPrompt, { name: 'source' }, { name: 'copy' });
      expect(copy).toMatchObject({ version: 1, labels: ['latest'], config: { seed: 1 }, description: 'The original' });
      expect(await shop.refusal(api.forkPrompt, { name: 'source' }, { name: 'copy' })).toMatch(/^409/);
    });

    test('can be deleted unless in use, and no process serves them afterwards', async () => {
      const name = 'deleted';
      await saveVersions(name, 3);
      expect(await versionOf(name, { version: 3 }, elsewhere)).toBe(3);
      expect(await shop.refusal(api.deleteVersion, { name, version: 1 })).toMatch(/^409 .*production/);
      await shop.call(api.deleteVersion, { name, version: 3 });
      expect(await versionOf(name, { label: 'latest' })).toBe(2);
      expect((await save(name, 'Next', { base_version: 2 })).version).toBe(4);
      await expect.poll(() => elsewhere.refusal(api.getPrompt, { name, version: 3 })).toMatch(/^404/);

      await shop.call(api.deletePrompt, { name });
      await save(name, 'Anew', { labels: ['production'] });
      await expect.poll(() => elsewhere.call(api.getPrompt, { name })).toMatchObject({ version: 1, content: 'Anew' });
    });
  });

  test('rendering gives text, messages or a request body, and names a bad variable', async () => {
    const name = 'rendered';
    const content = [{ role: 'system', content: 'Say {{n}}' }, { placeholder: 'history' }];
    const variables_schema = { properties: { n: { type: 'integer' } } };
    await save(name, content, { config: { model: 'm', max_tokens: 9 }, variables_schema, labels: ['production'] });
    const history = [{ role: 'user', content: 'Hi' }];
    const as = async (format?: string) =>
      (await shop.call(api.renderPrompt, { name }, { variables: { n: 3, history }, format })).content;
    const messages = [{ role: 'system', content: 'Say 3' }, ...history];
    expect(await as()).toEqual(messages);
    expect(await as('openai')).toMatchObject({ model: 'm', messages });
    expect(JSON.stringify(await as('anthropic'))).toMatch(/"system":.*Say 3/);
    expect(await as('gemini')).toMatchObject({
      contents: [{ parts: [{ text: 'Hi' }] }],
      generationConfig: { maxOutputTokens: 9 },
    });
    expect(await shop.refusal(api.renderPrompt, { name }, { variables: { n: 3 } })).toBe(
      '400 missing variable: history',
    );
    expect(await shop.refusal(api.renderPrompt, { name }, { variables: { n: 'x', history } })).toMatch(
      /^400 .*n must be integer/,
    );

    await save('text', 'Order {{id}}', { labels: ['production'] });
    const long = await shop.call(api.renderPrompt, { name: 'text' }, '{"variables": {"id": 1234567890123456789}}');
    expect(long.content).toBe('Order 1234567890123456789');
  });

  describe('a label', () => {
    test('that moves shows in every process within 2 s, with a new ETag', async () => {
      const name = 'moved';
      await saveVersions(name, 2);
      await versionOf(name, { version: 2 }, elsewhere);
      const etag = (await elsewhere.request(api.getPrompt, { name })).headers.get('etag')!;
      const again = () => elsewhere.request(api.getPrompt, { name }, undefined, { headers: { 'if-none-match': etag } });
      expect((await again()).status).toBe(304);
      await shop.call(api.putLabel, production(name), { version: 2 });
      const movedAt = Date.now();
      expect(await versionOf(name)).toBe(2);
      // A request that was sent late is no evidence, so this notes when the last stale one left.
      let staleAt = movedAt;
      const status = async () => {
        const sentAt = Date.now();
        const reply = await again();
        if (reply.status === 304) staleAt = sentAt;
        return reply.status;
      };
      await expect.poll(status).toBe(200);
      expect(staleAt - movedAt).toBeLessThan(2000);
    });

    test('splits subjects alike in every process, rolls back, and keeps a record', async () => {
      const name = 'split';
      await saveVersions(name, 2);
      const onSecond = async (client = shop) => {
        const versions = await Promise.all(SUBJECTS.map((subject) => versionOf(name, { subject }, client)));
        return SUBJECTS.filter((_, index) => versions[index] === 2);
      };
      await shop.call(api.putLabel, production(name), rollout({ 1: 75, 2: 25 }));
      const few = await onSecond();
      await shop.call(api.putLabel, production(name), { ...rollout({ 1: 30, 2: 70 }), author: 'Ada' });
      const many = await onSecond();
      expect(few.length).toBeGreaterThan(0);
      expect(many.length).toBeGreaterThan(few.length);
      expect(many).toEqual(expect.arrayContaining(few));
      await expect.poll(() => onSecond(elsewhere)).toEqual(many);
      expect(await versionOf(name)).toBe(1);

      const back = await shop.call(api.rollbackLabel, production(name), { message: 'Too slow' });
      expect(back).toMatchObject({ version: 1, rollout: null });
      expect(await onSecond()).toEqual([]);
      expect(await shop.refusal(api.rollbackLabel, production(name))).toMatch(/^409/);
      expect((await shop.all(api.listPromptHistory, production(name))).slice(0, 2)).toMatchObject([
        { kind: 'label_rolled_back', message: 'Too slow', to: [{ version: 1, weight: 100 }] },
        { kind: 'label_moved', author: 'Ada', from: rollout({ 1: 75, 2: 25 }).rollout },
      ]);
    });

    test('gives all its prompts in one call', async () => {
      for (const name of ['b', 'a', 'c']) await save(name, name, { labels: ['batch'] });
      await save('a', 'newer');
      await shop.call(api.deleteLabel, { name: 'c', label: 'batch' });
      expect((await shop.call(api.listPrompts, { label: 'batch' })).data).toMatchObject([
        { content: 'a' },
        { content: 'b' },
      ]);
      expect(await shop.all(api.listPrompts, { label: 'batch', limit: 1 })).toHaveLength(2);
    });
  });

  test('bad input and a request past a limit are refused by name, and change nothing', async () => {
    const name = 'limited';
    const labels = Array.from({ length: api.MAX_LABELS }, (_, index) => `label-${index}`);
    await save(name, 'x', { labels });
    const saving = (body: object) => shop.refusal(api.savePrompt, {}, { name, content: 'x', ...body });
    const moving = (body: object, label = 'label-0') => shop.refusal(api.putLabel, { name, label }, body);
    expect(await saving({ content: 'x'.repeat(api.MAX_VERSION_BYTES) })).toMatch(/^413 .*1048576 bytes/);
    expect(await saving({ labels: ['one-more'] })).toMatch(/^400 .*50 labels/);
    expect(await saving({ content: [{ role: 'user', text: 'Hi' }] })).toMatch(/^400 .*content/);
    expect(await saving({ content: [{ role: 'bot', content: 'Hi' }] })).toMatch(/^400 content\[0\].role/);
    expect(await saving({ content: [{ placeholder: 'a b' }] })).toMatch(/^400 content\[0\].placeholder/);
    expect(await saving({ config: { temperature: 'hot' } })).toMatch(/^400 .*config.temperature/);
    expect(await saving({ variables_schema: { type: 'text' } })).toMatch(/^400 variables_schema/);
    expect(await saving({ name: 'a\0b' })).toMatch(/^400 .*name/);
    expect(await moving(rollout({ 1: 60, 2: 30 }))).toMatch(/^400 .*add up to 90/);
    expect(await moving(rollout({ 1: 60, 9: 40 }))).toMatch(/^404 .*version 9/);
    expect(await moving({ version: 1 }, 'latest')).toMatch(/^400 .*latest/);
    expect(await moving({})).toMatch(/^400 .*version or rollout/);
    expect(await shop.all(api.listVersions, { name })).toHaveLength(1);

    await deployment.stateSql(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${api.MAX_PROMPTS})
      INSERT INTO prompts SELECT 'filler' || i, 'shop', 'filler' || i, '{}', 0, 0 FROM n`);
    expect(await saving({ name: 'one too many' })).toMatch(/^400 .*1000 prompts/);
    await deployment.stateSql("DELETE FROM prompts WHERE id LIKE 'filler%'");
  });

  test('each version shows its calls, errors, latency, cost and scores', async () => {
    const name = 'measured';
    await saveVersions(name, 2);
    const using = (version: string) => ({ 'gen_ai.prompt.name': name, 'gen_ai.prompt.version': version });
    const [both, failed] = [newTraceId(), newTraceId()];
    const spans = [
      span(both, { id: 1, ms: 200, attributes: chat(1000, 100, using('1')) }),
      span(both, { id: 2, ms: 50, attributes: chat(2000, 200, using('2')) }),
      span(failed, { ms: 200, status: { code: 2 }, attributes: { 'gen_ai.operation.name': 'chat', ...using('1') } }),
    ];
    await shop.send(spans);
    await shop.send(spans);
    await deployment.api().api('/scores', [
      { trace_id: both, name: 'quality', value: 1 },
      { trace_id: failed, name: 'quality', value: 0 },
      { trace_id: both, span_id: spanId(2), name: 'tone', value: 0.25 },
    ]);
    const { data } = await shop.call(api.getPromptStats, { name });
    expect(data).toMatchObject([
      {
        version: '2',
        calls: 1,
        error_rate: 0,
        p50_ms: 50,
        cost_usd: 0.007,
        scores: [
          { name: 'quality', mean: 1 },
          { name: 'tone', mean: 0.25 },
        ],
      },
      {
        version: '1',
        calls: 2,
        error_rate: 0.5,
        p95_ms: 200,
        cost_usd: 0.0035,
        scores: [{ name: 'quality', count: 2, mean: 0.5 }],
      },
    ]);
    expect((await shop.call(api.getPromptStats, { name, since: '5m' })).data).toEqual([]);
  });

  describe('a fetch', () => {
    const name = 'steady';
    async function expectServed() {
      for (const client of [shop, elsewhere]) {
        expect(await versionOf(name, {}, client)).toBe(1);
        expect((await client.call(api.renderPrompt, { name }, {})).content).toBe('Version 1');
        expect((await client.call(api.listPrompts, { label: 'production' })).data).not.toEqual([]);
      }
    }
    beforeAll(async () => {
      await saveVersions(name, 1);
      await versionOf(name, {}, elsewhere);
    });

    test('is answered while ClickHouse hangs, and prompts can still be changed', async () => {
      const pid = deployment.api().enginePid ?? deployment.cluster()!.engine().pid()!;
      await freeze(pid);
      try {
        await expectServed();
        expect((await save(name)).version).toBe(2);
      } finally {
        process.kill(pid, 'SIGCONT');
      }
    });

    if (IS_POSTGRES) {
      test('is answered while PostgreSQL is down, and spans keep flowing', async () => {
        await deployment.postgres()!.whileDown(async () => {
          await expect.poll(() => deployment.otherApi().metric('spanhouse_task_failing', 'load_prompts')).toBe(1);
          await expectServed();
          await shop.send([span(newTraceId())]);
          expect(await shop.refusal(api.savePrompt, {}, { name, content: 'x' })).toMatch(
            /^503 PostgreSQL is unavailable/,
          );
          const statuses = deployment.processes().map(async (one) => (await one.request('/readyz')).status);
          expect(await Promise.all(statuses)).toEqual([200, 200, 503, 503]);
        });
        await save(name, 'After', { labels: ['production'] });
        await expect.poll(() => versionOf(name, {}, elsewhere)).toBe(3);
        expect(deployment.api().log()).not.toContain('pg-secret');
      });
    } else {
      test('gives the same after a kill', async () => {
        const before = await shop.call(api.listPrompts);
        await deployment.restartWorkers();
        expect(await shop.call(api.listPrompts)).toEqual(before);
      });
    }
  });
});
