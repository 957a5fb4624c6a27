// Open spans and attachments.
import { createHash, randomBytes } from 'node:crypto';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as routes from '../services/contracts.ts';
import { engineOf, tablesHolding } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, newTraceId, span, spanId } from '../services/spans.ts';

let server: Spanhouse;
beforeAll(async () => {
  const projects = {
    quiet: { store_content: false },
    strict: { redaction: { presets: ['email'], drop_keys: ['card'] } },
    brief: { retention_days: 1 },
  };
  const args = ['--abandon-after-seconds', '600', '--max-attachment-bytes', '6MiB', '--max-span-bytes', '1MiB'];
  server = await startSpanhouse({ args, config: { projects } });
});
afterAll(() => server?.stop());

const SECRET = `sk-proj-${'a1B2c3D4'.repeat(6)}`;
const SWEEP = { timeout: 60_000, interval: 500 };
const iso = (ms: number) => new Date(ms).toISOString();
const newIds = (trace_id = newTraceId(), id = 1) => ({ trace_id, span_id: spanId(id) });
type Ids = ReturnType<typeof newIds>;

function clientOf(project: string) {
  const client = apiClient(() => server, project);
  const { call } = client;
  const post = (ids: Ids, fields = {}) =>
    call(routes.createSpans, {}, { ...ids, name: 'job', start_time: iso(Date.now() - 5000), ...fields });
  const upload = async (ids: Ids, data: Buffer | string, type = 'image/png', name?: string) => {
    const init = { headers: { 'content-type': type } };
    return client.request(routes.attachToSpan, { ...ids, name }, data, init);
  };
  return {
    ...client,
    post,
    open: (ids: Ids, fields = {}) => post(ids, { open: true, ...fields }),
    /** On a busy machine the reply can come before the span shows the update. */
    async patch(ids: Ids, body: unknown, hasSpan = true) {
      await call(routes.updateSpan, ids, body);
      if (hasSpan) await applied(ids);
    },
    read: (ids: Ids) => call(routes.getSpan, ids),
    upload,
    attach: async (...args: Parameters<typeof upload>) =>
      routes.attachToSpan.response.parse(await (await upload(...args)).json()),
    list: async (ids: Ids) => (await call(routes.listAttachments, ids)).data,
    fetch: (url: string) => server.request(url, { headers: { 'x-spanhouse-project': project } }),
  };
}

async function applied({ trace_id }: Ids) {
  const { sql } = await engineOf(server);
  const queued = `SELECT count() FROM spanhouse_admin.update_queue FINAL WHERE trace_id = '${trace_id}' AND NOT done`;
  await expect.poll(() => sql(queued)).toBe('0');
}

describe('open spans', () => {
  const { open, post, patch, read, call, refusal, send, sql } = clientOf('open');

  it('shows a span as running everywhere, then ends it with what both requests said', async () => {
    const ids = newIds();
    const start = Date.now() - 5000;
    const first = { type: 'generation', model: 'gpt-4o', input: 'Why?', user_id: 'u', attributes: { a: 1, b: 2 } };
    await open(ids, { ...first, start_time: iso(start), service: 'batch' });
    const states = async () => [
      (await read(ids)).state,
      ...[await call(routes.getTrace, { trace_id: ids.trace_id })].flatMap((one) => [one.state, one.spans[0]?.state]),
      ...(
        await sql(
          ['spans', 'traces', 'llm_calls']
            .map((view) => `SELECT state FROM ${view} WHERE trace_id = '${ids.trace_id}'`)
            .join(' UNION ALL '),
        )
      ).map((row) => row.state),
    ];
    const running = async (route: typeof routes.listTraces | typeof routes.listSpans) =>
      (await call(route, { state: 'running', trace_id: ids.trace_id })).data.length;
    const p50 = async () => (await call(routes.getAnalytics, { trace_id: ids.trace_id })).data[0]?.duration_ms.p50;
    expect(await states()).toEqual(Array(6).fill('running'));
    expect([await running(routes.listTraces), await running(routes.listSpans), await p50()]).toEqual([1, 1, null]);

    await patch(ids, { attributes: { b: null, c: 3 }, events: [{ name: 'halfway' }], input_tokens: 1000 });
    expect(await read(ids)).toMatchObject({ state: 'running', duration_ms: expect.toSatisfy((ms) => ms >= 5000) });
    await patch(ids, { end_time: iso(start + 2000), output: 'So.', output_tokens: 100, status: 'ok', user_id: null });
    expect(await states()).toEqual(Array(6).fill('ended'));
    expect([await running(routes.listTraces), await running(routes.listSpans), await p50()]).toEqual([0, 0, 2000]);
    const ended = await read(ids);
    expect(ended).toMatchObject({ name: 'job', input: 'Why?', output: 'So.', service: 'batch', user_id: null });
    expect(ended).toMatchObject({ status: 'ok', attributes: { a: 1, c: 3 }, events: [{ name: 'halfway' }] });
    expect(ended.attributes).not.toHaveProperty('b');
    expect((await call(routes.listTraces, { trace_id: ids.trace_id })).data).toMatchObject([
      { span_count: 1, llm_calls: 1, cost_usd: 0.0035, output_preview: 'So.' },
    ]);
  });

  it('is abandoned after the setting, and runs again when it is heard from', async () => {
    const ids = newIds();
    await open(ids, { start_time: iso(Date.now() - 700_000) });
    const trace = () => call(routes.getTrace, { trace_id: ids.trace_id });
    expect(await trace()).toMatchObject({ state: 'abandoned', spans: [{ state: 'abandoned' }] });
    expect(await sql(`SELECT state FROM traces WHERE trace_id = '${ids.trace_id}'`)).toEqual([{ state: 'abandoned' }]);
    await patch(ids, {});
    expect((await trace()).state).toBe('running');
    await patch(ids, { open: false });
    await patch(ids, { open: true });
    expect((await trace()).state).toBe('ended');
  });

  it('gives one result in any order of delivery, with repeats', async () => {
    const start_time = iso(BASE_MS);
    const steps = [
      (ids: Ids) => open(ids, { start_time, input: 'a long question '.repeat(500), attributes: { step: 0 } }),
      ...[
        { attributes: { step: 1, kept: true }, type: 'generation', events: [{ name: 'one', time: start_time }] },
        { attributes: { step: 2 }, input: 'short', type: 'tool', start_time: iso(BASE_MS - 7_200_000) },
        { attributes: { step: 3 }, duration_ms: 50, name: 'done', events: [{ name: 'two', time: start_time }] },
      ].map((body, sequence) => (ids: Ids) => patch(ids, { ...body, sequence }, false)),
    ];
    const order = fc.shuffledSubarray([0, 1, 2, 3, 0, 1], { minLength: 6 });
    const orders = [[0, 1, 2, 3], [3, 2, 1, 0], ...(await fc.sample(order, { seed: 1, numRuns: 10 }))];
    const results = await Promise.all(
      orders.map(async (order) => {
        const ids = newIds();
        for (const step of order) await steps[step]!(ids);
        await applied(ids);
        const totals = await sql(`SELECT span_count, llm_calls, state FROM traces WHERE trace_id = '${ids.trace_id}'`);
        const { attributes, ...rest } = await read(ids);
        return { ...rest, trace_id: '', attributes: { ...attributes, 'spanhouse.updates': '' }, totals };
      }),
    );
    expect(results[0]).toMatchObject({ name: 'done', type: 'tool', input: 'short', duration_ms: 50 });
    expect(results[0]).toMatchObject({
      attributes: { step: 3, kept: true },
      events: [{ name: 'one' }, { name: 'two' }],
    });
    expect(results[0]?.totals).toEqual([{ span_count: 1, llm_calls: 0, state: 'ended' }]);
    for (const result of results) expect(result).toEqual(results[0]);
  });

  it('gives way to the whole span, however small, and can change a span that came over OTLP', async () => {
    const ids = newIds();
    await open(ids, { start_time: iso(BASE_MS), type: 'generation', input: 'x'.repeat(5000) });
    await patch(ids, { output: 'so far' });
    await post(ids, { start_time: iso(BASE_MS), duration_ms: 7 });
    expect(await read(ids)).toMatchObject({ state: 'ended', duration_ms: 7, input: null });

    const other = newIds();
    await send([span(other.trace_id, { attributes: chat(10, 5, { big: 2n ** 60n, ratio: 0.5 }) })]);
    await patch(other, '{"tags":["late"],"attributes":{"id":9007199254740993}}');
    const changed = await read(other);
    expect(changed).toMatchObject({ tags: ['late'], duration_ms: 100, input_tokens: 10, state: 'ended' });
    expect(changed.attributes).toMatchObject({ big: '1152921504606846976', ratio: 0.5, id: '9007199254740993' });
  });

  it('applies the updates of many spans and projects at once', async () => {
    const trace = newTraceId();
    const work = ['one', 'two', 'three'].map(async (project) => {
      const client = clientOf(project);
      const all = Array.from({ length: 120 }, (_, index) => newIds(trace, index + 1));
      await Promise.all(all.map((ids) => client.patch(ids, { duration_ms: 1 }, false)));
      await client.call(
        routes.createSpans,
        {},
        all.map((ids) => ({ ...ids, name: '', start_time: iso(BASE_MS), open: true })),
      );
    });
    await Promise.all(work);
    await expect
      .poll(() => sql(`SELECT state, count() AS spans FROM spans WHERE trace_id = '${trace}' GROUP BY state`), SWEEP)
      .toEqual([{ state: 'ended', spans: 360 }]);
  });

  it('ends a span that its updates would make too large, and says that it left their values out', async () => {
    const ids = newIds();
    await open(ids);
    for (const key of ['a', 'b', 'c']) await patch(ids, { attributes: { [key]: key.repeat(900_000) } });
    await patch(ids, { duration_ms: 1 });
    const { state, attributes } = await read(ids);
    expect([state, 'b' in attributes, 'c' in attributes]).toEqual(['ended', true, false]);
    expect(attributes['spanhouse.updates_too_large']).toBe(true);
    expect(await server.metric('spanhouse_span_rewrites_total', 'too_large')).toBeGreaterThan(0);
  });

  it.each([
    [{ colour: 'red' }, '400 unknown field colour'],
    [{ name: null }, '400 name:'],
    [{ span_id: spanId(9) }, "400 span_id: differs from the path's"],
    [{ start_time: '2001-01-01' }, 'older than the retention'],
    [{ output: 'x'.repeat(1_100_000) }, '--max-span-bytes'],
    [[], '400 expected a JSON object'],
  ])('refuses a bad update (%#)', async (body, message) => {
    expect(await refusal(routes.updateSpan, newIds(), body)).toContain(message);
  });

  it("stores nothing of an update that the project's rules withhold", async () => {
    const ids = newIds();
    const [strict, quiet] = [clientOf('strict'), clientOf('quiet')];
    await Promise.all([strict.open(ids), quiet.open(ids)]);
    await strict.patch(ids, { output: `${SECRET} ann@shop.example`, attributes: { card: 'withheld-card' } });
    await quiet.patch(ids, {
      output: 'withheld-text',
      status_message: 'withheld-error',
      output_tokens: 3,
      open: false,
    });
    expect((await strict.read(ids)).output).toMatch(/^\[REDACTED:\w+\] \[REDACTED:email\]$/);
    expect(await quiet.read(ids)).toMatchObject({ output: null, output_tokens: 3, state: 'ended' });
    for (const text of [SECRET, 'ann@shop', 'withheld-']) expect(await tablesHolding(server, text)).toEqual([]);
  });
});

describe('attachments', () => {
  const { post, attach, upload, list, fetch, call, refusal, request, sql } = clientOf('files');
  const png = (bytes = 100) => Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), randomBytes(bytes)]);
  const bytesAt = async (url: string) => Buffer.from(await (await fetch(url)).arrayBuffer());

  it('lists and serves the files that are inline in any shape of message', async () => {
    const ids = newIds();
    const [image, sound, pdf, other] = [png(), randomBytes(99), Buffer.from('%PDF-1.7 and some more of it'), png()];
    const url = `data:image/png;base64,${image.toString('base64')}`;
    const content = [
      { type: 'image_url', image_url: { url } },
      { type: 'image_url', image_url: { url } },
      { type: 'image_url', image_url: { url: 'https://elsewhere.example/a.png' } },
      { type: 'input_audio', input_audio: { format: 'wav', data: sound.toString('base64') } },
      { type: 'document', source: { type: 'base64', data: pdf.toString('base64') } },
    ];
    const attributes = { shot: `{"src":"data:image/png;base64,${other.toString('base64')}"}`.replaceAll('/', '\\/') };
    await post(ids, { type: 'generation', input: [{ role: 'user', content }], attributes });
    const files = await list(ids);
    expect(files.map((file) => file.content_type)).toEqual(['audio/wav', 'application/pdf', 'image/png', 'image/png']);
    expect(await Promise.all(files.map((file) => bytesAt(file.url)))).toEqual([sound, pdf, image, other]);
  });

  it('stores an upload once, before its span or after, and for its own project alone', async () => {
    const [first, second] = [newIds(), newIds()];
    const data = png(5_000_000);
    const { id, url } = await attach(first, data, 'image/png', 'größe "1".png');
    expect(id).toBe(createHash('sha256').update(data).digest('base64url').slice(0, 22));
    await post(second);
    await attach(second, data, 'application/octet-stream');
    await attach(second, data, 'application/octet-stream');
    expect(await list(first)).toMatchObject([{ id, source: 'upload', name: 'größe "1".png', bytes: data.length }]);
    const [file, ...others] = await list(second);
    expect([file?.content_type, others]).toEqual(['image/png', []]);
    for (const one of [url, file!.url]) expect((await bytesAt(one)).equals(data)).toBe(true);
    const stored = "SELECT sum(length(data)) FROM spanhouse.file_data FINAL WHERE project = 'files'";
    expect(await (await engineOf(server)).sql(stored)).toBe(String(data.length));
    expect(await sql(`SELECT count() AS n FROM attachments WHERE attachment_id = '${id}'`)).toEqual([{ n: 2 }]);
    for (const one of [url, file!.url]) expect((await clientOf('other').fetch(one)).status).toBe(404);
  });

  it("shows a trace's file on its root, and on a span that names it", async () => {
    const root = newIds();
    const response = await request(routes.attachToTrace, { trace_id: root.trace_id }, png());
    const { id } = (await response.json()) as { id: string };
    const [naming, silent] = [newIds(root.trace_id, 2), newIds(root.trace_id, 3)];
    await Promise.all([post(root), post(naming, { parent_span_id: root.span_id, input: `see ${id}` })]);
    await post(silent, { parent_span_id: root.span_id });
    expect(await Promise.all([root, naming, silent].map(async (ids) => (await list(ids)).length))).toEqual([1, 1, 0]);
  });

  it.each(['text/html', 'image/svg+xml', 'application/xhtml+xml', 'application/pdf'])(
    'never serves %s as a page',
    async (type) => {
      const ids = newIds();
      const page = `<script>alert('${type}')</script>`;
      await post(ids, { input: `data:${type};base64,${btoa(`${page} `)}` });
      await attach(ids, page, type);
      const files = await list(ids);
      expect(files.map((file) => file.content_type)).toEqual([type, type]);
      for (const { url } of files) {
        expect(Object.fromEntries((await fetch(url)).headers)).toMatchObject({
          'content-type': 'application/octet-stream',
          'content-disposition': expect.stringMatching(/^attachment;/),
          'content-security-policy': expect.stringContaining('sandbox'),
          'x-content-type-options': 'nosniff',
        });
      }
    },
  );

  it('refuses a file that is too large, empty or of no type', async () => {
    const said = async (...args: [Buffer | string, string?]) => {
      const response = await upload(newIds(), ...args);
      return `${response.status} ${await response.text()}`;
    };
    expect(await said(png(6 << 20))).toMatch(/^413 .*--max-attachment-bytes/);
    expect(await said('')).toMatch(/^400 .*empty/);
    expect(await said('x', 'multipart/form-data; boundary=x')).toMatch(/^415 /);
    expect(await said('x', 'picture')).toMatch(/^4\d\d /);
    expect(await refusal(routes.listAttachments, newIds())).toMatch(/^404 /);
    expect(await server.metric('spanhouse_inflight_bytes')).toBe(0);
  });

  it('redacts text, and stores nothing for a project that keeps no content', async () => {
    const { url } = await attach(newIds(), `key=${SECRET}\n`, 'application/x-env');
    expect((await bytesAt(url)).toString()).toMatch(/^key=\[REDACTED:\w+\]\n$/);
    expect(await clientOf('quiet').attach(newIds(), 'withheld-file', 'text/plain')).toMatchObject({ stored: false });
    for (const text of [SECRET, 'withheld-file']) expect(await tablesHolding(server, text)).toEqual([]);
  });

  it('erases updates and files with their trace, and a shared file with its last trace', async () => {
    const [first, second] = [newIds(), newIds()];
    const { patch, open } = clientOf('files');
    await open(second);
    await patch(second, { user_id: 'leaver', output: 'erased-update' });
    await attach(first, 'erased-shared', 'text/plain');
    const shared = await attach(second, 'erased-shared', 'text/plain');
    const own = await attach(second, 'erased-own', 'text/plain', 'erased-name');
    await call(routes.deleteUser, { user_id: 'leaver' });
    expect((await fetch(own.url)).status).toBe(404);
    await expect.poll(() => tablesHolding(server, 'erased-own'), SWEEP).toEqual([]);
    expect((await bytesAt(shared.url)).toString()).toBe('erased-shared');
    await call(routes.deleteTrace, { trace_id: first.trace_id });
    expect((await fetch(shared.url)).status).toBe(404);
    await expect.poll(() => tablesHolding(server, 'erased-'), SWEEP).toEqual([]);
  });

  it("hides and removes what is past its project's retention", async () => {
    const { sql: admin } = await engineOf(server);
    const row = `'brief', '${newTraceId()}', '${'0'.repeat(32)}', now() - INTERVAL 2 DAY, 'expired-file'`;
    await admin(`INSERT INTO spanhouse.file_data (project, trace_id, digest, created_at, data) SELECT ${row}`);
    await admin(`INSERT INTO spanhouse.attachment_data (project, trace_id, digest, created_at, name) SELECT ${row}`);
    expect(await sql("SELECT name FROM attachments WHERE project = 'brief'")).toEqual([]);
    for (const table of ['file_data', 'attachment_data']) await admin(`OPTIMIZE TABLE spanhouse.${table} FINAL`);
    expect(await tablesHolding(server, 'expired-file')).toEqual([]);
  });
});
