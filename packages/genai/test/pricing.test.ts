import { calcPrice, waitForUpdate } from '@pydantic/genai-prices';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { catalogPrice, costLines, createPricer } from '../src/index.ts';
import { REROUTED_FROM } from '../src/pricing/rerouting.ts';
import { CATALOG_UNITS, catalogTariff } from '../src/pricing/tariff.ts';
import { fieldsOf, span } from './spans.ts';

const NOW = Date.parse('2026-09-01T12:00:00Z');
const ARN = 'arn:aws:bedrock:eu-west-1:123456789012:application-inference-profile/x1y2z3';
const call = (model, rest = {}) => ({ ...fieldsOf(span()), model, inputTokens: 1_000_000, ...rest });
const cost = (model, rest = {}, overrides = [], at = NOW) => createPricer(overrides).cost(call(model, rest), at);
const providers = (await waitForUpdate())!;
const listings = providers.flatMap((provider) => provider.models.map((model) => ({ provider, model })));

describe('the catalog', () => {
  it.each([
    [null, 'gpt-4o', 2.5],
    ['openai', 'GPT-4o', 2.5],
    [null, 'openai/gpt-4o', 2.5],
    ['openai', 'openai/gpt-4o', 2.5],
    ['litellm', 'openai/gpt-4o', 2.5],
    ['openrouter', 'openai/gpt-4o', 2.5],
    ['azure.ai.openai', 'gpt-4o', 2.5],
    ['openai', 'gpt-4o-2024-05-13', 5],
    [null, 'text-embedding-3-small', 0.02],
    ['openai', 'claude-sonnet-4-6', 3],
    ['anthropic', 'claude-3-5-haiku-20241022', 0.8],
    ['anthropic', 'claude-sonnet-4-20250514', 3],
    ['gcp.vertex_ai', 'claude-sonnet-4-5@20250929', 3],
    [null, 'eu.anthropic.claude-sonnet-4-6', 3.3],
    ['anthropic', 'eu.anthropic.claude-sonnet-4-6', 3.3],
    [null, 'bedrock/global.anthropic.claude-sonnet-4-5-20250929-v1:0', 3],
    ['aws.bedrock', 'arn:aws:bedrock:us-east-1:1:inference-profile/us.amazon.nova-pro-v1:0', 0.8],
    ['aws.bedrock', 'claude-sonnet-4-5-20250929-v1:0', 3.3],
    ['gcp.gemini', 'models/gemini-2.5-pro', 1.25],
    [null, 'gemini/gemini-2.0-flash-001', 0.1],
    [null, 'gemini-2.5-pro-preview-05-06', 1.25],
    [null, 'projects/p-1/locations/europe-west4/publishers/google/models/gemini-2.5-flash', 0.3],
    ['gcp.vertex_ai', 'projects/42/locations/global/publishers/anthropic/models/claude-haiku-4-5@20251001', 1],
    [null, 'vertex_ai/projects/p/locations/l/publishers/google/models/gemini-2.5-pro', 1.25],
    [null, 'azureml://registries/azure-openai/models/gpt-4o/versions/2024-05-13', 5],
    ['azure.ai.openai', 'gpt-35-turbo', 0.5],
    ['azure.ai.openai', 'gpt-35-turbo-16k', 3],
    [null, 'azure/gpt-35-turbo-1106', 1],
    ['azure.ai.openai', 'gpt-41-mini', 0.4],
    ['azure.ai.openai', 'gpt-4-1-nano', 0.1],
    ['azure.ai.openai', 'gpt4o', 2.5],
    ['openai', 'gpt-4-1106-preview', 10],
    ['anthropic', 'claude-opus-4-6[1m]', 5],
    ['anthropic', 'claude-sonnet-5[1m]', 2],
    [null, 'us.anthropic.claude-sonnet-4-5-20250929-v1:0[1m]', 3.3],
    ['aws.bedrock', 'amazon.nova-pro-v1:0:300k', 0.8],
    ['gcp.vertex_ai', 'claude-sonnet-4-6@default', 3],
    ['openrouter', 'openai/gpt-4o:nitro', 2.5],
  ])('prices %s %s at %d', (provider, model, rate) => {
    expect(catalogPrice(provider, model, NOW)?.input_per_million).toBe(rate);
  });

  it.each([
    ['aws.bedrock', ARN],
    ['openai', 'gpt-4o-custom'],
    ['openai', 'gpt-5-nano-distilled'],
    ['anthropic', 'claude-opus-4-10'],
    ['anthropic', 'claude-sonnet-4-6-acme'],
    ['gcp.gemini', 'gemini-2.5-pro-ultra'],
    [null, 'gemini-2.5-prototype'],
    [null, 'my-gemini-1.5-pro'],
    [null, 'acme/content-moderation'],
    ['ollama', 'deepseek-r1'],
    [null, 'ollama/deepseek-r1'],
    ['openai', 'whisper-1'],
    [null, ''],
  ])('leaves %s %s unpriced', (provider, model) => {
    expect(cost(model, { provider })).toBeNull();
  });

  it('still prices every model that the library prices by its own id', () => {
    const lost = providers.flatMap(({ id, models }) =>
      models
        .filter((model) => calcPrice({}, model.id, { providerId: id })?.model.id === model.id)
        .filter((model) => catalogPrice(id, model.id, NOW) === null)
        .map((model) => `${id} ${model.id}`),
    );
    expect(lost).toEqual([]);
  });

  it.each([
    ['gcp.gemini', 'gemini-2.5-flash', 0.3],
    ['gcp.vertex_ai', 'gemini-2.5-flash', 1],
    ['gcp.gemini', 'projects/p/locations/l/publishers/google/models/gemini-2.5-flash', 1],
    ['gcp.gen_ai', 'gemini-2.5-flash', 1],
  ])('bills a rerouted name as its successor only on the Gemini API: %s %s', (provider, model, rate) => {
    expect(catalogPrice(provider, model, NOW)?.input_audio_per_million).toBe(1);
    expect(catalogPrice(provider, model, Date.parse('2027-01-02'))?.input_audio_per_million).toBe(rate);
  });

  it('knows every model that the Gemini API reroutes', () => {
    const noted = listings.flatMap(({ model }) => {
      const from = /From (\S+) the Gemini API routes/.exec(model.price_comments ?? '')?.[1];
      return from ? [[model.id, from]] : [];
    });
    expect(Object.fromEntries(noted)).toEqual(REROUTED_FROM);
  });

  it('knows every kind of rate that it holds', () => {
    const keys = listings
      .flatMap(({ model }) => [Array.isArray(model.prices) ? model.prices : model, model.price_variants ?? []].flat())
      .flatMap(({ prices }) => Object.keys(prices));
    expect([...new Set(keys)].filter((key) => !(key in CATALOG_UNITS))).toEqual([]);
  });

  it('agrees with calcPrice for any model, usage, tier and time', async () => {
    const matching = (pattern: RegExp) =>
      fc.constantFrom(
        ...listings.flatMap(({ model }, index) =>
          pattern.test(JSON.stringify([model.prices, model.price_variants])) ? index : [],
        ),
      );
    const patterns = [/mtok/, /tiers|constraint/, /audio|image|video/, /1h|kcount|citation/, /hours|pages|chars/];
    const tokens = fc.oneof(fc.constant(0), fc.nat(100_000), fc.constantFrom(128_000, 200_000, 272_000));
    const time = fc.integer({ min: Date.parse('2024-01-01') / 60_000, max: Date.parse('2027-06-01') / 60_000 });
    const usages = fc.array(tokens, { minLength: 20, maxLength: 20 });
    const tiers = fc.constantFrom('standard', 'batch', 'flex', 'priority');
    await fc.assert(
      fc.property(fc.oneof(...patterns.map(matching)), usages, time, tiers, (index, counts, minute, wanted) => {
        const { provider, model } = listings[index];
        const atMs = minute * 60_000;
        const [text, audio, image, video, readText, readAudio, readImage, written, written1h] = counts;
        const [said, spoken, drawn, filmed, reasoning, cited, web, files, seconds, pages, annotated] = counts.slice(9);
        const read = readText + readAudio + readImage;
        const usage = {
          inputTokens: text + audio + image + video + read + written + written1h + 1,
          outputTokens: said + spoken + drawn + filmed + reasoning + cited,
          cacheReadTokens: read,
          cacheWriteTokens: written + written1h,
          reasoningTokens: reasoning,
        };
        // Both sides must have a rate for the same things, so what Spanhouse adds to the catalog is left out.
        const has1h = JSON.stringify([model.prices].flat()[0]).includes('1h');
        const context = wanted === 'batch' ? { processing: wanted } : { service_tier: wanted };
        const isListed = model.price_variants?.some(
          ({ when, constraint }) =>
            Object.values(when)[0] === wanted && Date.parse((constraint as any)?.start_date) <= atMs,
        );
        const details = {
          input_audio: audio + readAudio,
          input_image: image + readImage,
          input_video: video,
          cache_read_audio: readAudio,
          cache_read_image: readImage,
          cache_read_video: 0,
          cache_write_1h: has1h ? written1h : 0,
          output_audio: spoken,
          output_image: drawn,
          output_video: filmed,
          citation: cited,
          web_searches: web % 10,
          file_searches: files % 10,
          audio_seconds: seconds + 10,
          characters: pages,
          text_messages: files,
          pages: pages + annotated,
          annotated_pages: annotated,
        };
        const theirs = calcPrice(
          {
            input_tokens: usage.inputTokens,
            output_tokens: usage.outputTokens,
            cache_read_tokens: read,
            cache_write_tokens: usage.cacheWriteTokens,
            output_reasoning_tokens: reasoning,
            input_audio_tokens: details.input_audio,
            input_image_tokens: details.input_image,
            input_video_tokens: video,
            cache_audio_read_tokens: readAudio,
            cache_image_read_tokens: readImage,
            cache_video_read_tokens: 0,
            cache_write_1h_tokens: details.cache_write_1h,
            output_audio_tokens: spoken,
            output_image_tokens: drawn,
            output_video_tokens: filmed,
            output_citation_tokens: cited,
            web_searches: details.web_searches,
            storage_searches: details.file_searches,
            audio_seconds: details.audio_seconds,
            input_audio_seconds: details.audio_seconds,
            input_characters: details.characters,
            input_text_messages: details.text_messages,
            input_document_pages: details.pages,
            input_annotated_document_pages: annotated,
          },
          'any',
          {
            provider: { ...provider, models: [{ ...model, match: { equals: 'any' } }] },
            timestamp: new Date(atMs),
            priceContext: isListed ? context : undefined,
          },
        );
        const rates = catalogTariff({ host: provider.id, model })(
          isListed ? wanted : 'standard',
          atMs,
          usage.inputTokens,
        );
        const usd = costLines(usage, details, rates!).reduce((total, line) => total + line.usd, 0);
        expect(usd, `${provider.id} ${model.id}`).toBeCloseTo(theirs!.total_price, 8);
      }),
      { seed: 1, numRuns: runs(2000) },
    );
  });

  it('takes the price in force at the time', () => {
    expect(cost('o3', {}, [], Date.parse('2025-05-01'))?.usd).toBe(10);
    expect(cost('o3', {}, [], Date.parse('2025-07-01'))?.usd).toBe(2);
  });

  it('prices a new snapshot as the alias that was asked for, and no other model', () => {
    expect(cost('gpt-4o-2031-01-01', { requestModel: 'gpt-4o' })?.usd).toBe(2.5);
    expect(cost('gpt-4o-acme', { requestModel: 'gpt-4o' })).toBeNull();
  });
});

describe('parts of the usage', () => {
  const LATER = Date.parse('2026-12-01');
  const used = (usageDetails, rest = {}) => ({
    inputTokens: 10_000,
    outputTokens: 1000,
    usageDetails,
    hasModalities: true,
    ...rest,
  });
  const tier = (serviceTier, rest = {}) => used(null, { serviceTier, ...rest });
  const [vertex, bedrock] = [{ provider: 'gcp.vertex_ai' }, { provider: 'aws.bedrock' }];

  // The cost in millionths of a dollar, and whether it is partial.
  it.each([
    [
      'gpt-realtime',
      used({ input_audio: 8000, cache_read_audio: 3000, output_audio: 900 }, { cacheReadTokens: 4000 }),
      4000 + 160_000 + 1600 + 1600 + 57_600,
      false,
    ],
    ['gemini-2.5-flash', used({ input_audio: 9000 }, { cacheReadTokens: 4000 }), 30 + 300 + 6000 + 2500, false],
    ['gemini-3-pro-image-preview', used(null), 32_000, false],
    ['gemini-3-pro-image-preview', used(null, { hasModalities: false }), 32_000, true],
    ['gemini-2.5-flash', used(null, { hasModalities: false }), 5500, false],
    ['gemini-2.5-pro', used({ input_audio: 9000, input_video: 500 }), 22_500, false],
    ['gpt-image-1', used({ input_image: 9000, output_image: 1000 }), 5000 + 90_000 + 40_000, false],
    ['gpt-4o', used({ input_image: 9000 }), 35_000, false],
    ['gpt-4o', used({ input_audio: 99_000 }), 35_000, true],
    ['gpt-4o-audio-preview', used({ output_audio: 500 }), 35_000, true],
    ['gpt-4o', used({ web_searches: 2, file_searches: 2 }), 35_000 + 20_000 + 5000, false],
    ['gpt-4o', used({ other_tool_calls: 1 }), 35_000, true],
    ['gpt-4o', used({ characters: 99 }), 35_000, false],
    ['gpt-4.1-nano', used({ web_searches: 1 }), 1400, true],
    ['gpt-5-pro', used(null, { cacheReadTokens: 10 }), 270_000, true],
    ['claude-4-sonnet', used({ cache_write_1h: 10_000 }, { ...vertex, cacheWriteTokens: 10_000 }), 75_000, false],
    ['whisper-1', { inputTokens: null, usageDetails: { audio_seconds: 60 } }, 6000, false],
    ['sonar', used(null, { provider: 'perplexity' }), 11_000 + 12_000, false],
    ['gpt-5', tier('batch'), 11_250, false],
    ['gpt-5', tier('flex', { provider: 'azure.ai.openai' }), 11_250, false],
    ['gpt-4o', tier('priority'), 59_500, false],
    ['gpt-5', tier('reserved'), 22_500, true],
    ['gpt-5-nano', tier('priority'), 900, true],
    ['text-embedding-3-large', tier('batch', { outputTokens: null }), 650, false],
    ['claude-sonnet-4-6', used({ web_searches: 1 }, { serviceTier: 'batch' }), 22_500 + 10_000, false],
    ['claude-opus-4-1', used({ web_searches: 1 }, { serviceTier: 'batch' }), 112_500 + 10_000, false],
    ['claude-sonnet-4-6', tier('priority'), 45_000, true],
    ['claude-sonnet-4-6', tier('priority', vertex), 45_000, true],
    ['claude-opus-4-8', tier('fast'), 150_000, false],
    ['gemini-2.5-flash', tier('priority'), 9900, false],
    ['gemini-2.5-flash', tier('flex', { cacheReadTokens: 10_000 }), 300 + 1250, false],
    ['amazon.nova-pro-v1:0', tier('priority', bedrock), 19_600, false],
    [
      'claude-sonnet-4-6',
      used(null, { ...bedrock, requestModel: 'global.anthropic.claude-sonnet-4-6' }),
      45_000,
      false,
    ],
  ])('prices %s with %j', (model, rest, micros, isPartial) => {
    // The catalog's prices for tiers begin between these two times.
    for (const at of [NOW, LATER]) {
      expect(cost(model, rest, [], at)).toMatchObject({ usd: expect.closeTo(micros / 1e6, 10), isPartial });
    }
  });

  it("takes a project's own rates, and says when one is missing", () => {
    const plain = { model: 'acme', provider: null, input_per_million: 1, output_per_million: 2 };
    const full = { ...plain, input_audio_per_million: 10, web_searches_per_thousand: 5, flex_multiplier: 0.5 };
    const usage = used({ input_audio: 4000, web_searches: 2 }, { serviceTier: 'flex' });
    expect(cost('acme', usage, [full])).toMatchObject({ usd: expect.closeTo(0.034, 10), isPartial: false });
    expect(cost('acme', usage, [plain])).toMatchObject({ usd: 0.012, isPartial: true, tierIsUnpriced: true });
    expect(cost('acme', used(null, { cacheReadTokens: 5 }), [plain])?.isPartial).toBe(false);
  });
});

describe('precedence', () => {
  const price = (model, provider, input) => ({
    model,
    provider,
    input_per_million: input,
    output_per_million: 0,
    cache_read_per_million: null,
    cache_write_per_million: 0,
  });
  const overrides = [price('gpt-4o', null, 1), price('gpt-4o', 'azure', 2), price(ARN, null, 7)];

  it.each([
    ['gpt-4o', { reportedCostUsd: 9 }, { usd: 9, source: 'reported' }],
    ['gpt-4o', { reportedCostUsd: 0 }, { usd: 1, source: 'override' }],
    ['gpt-4o', { provider: 'azure.ai.openai' }, { usd: 2, source: 'override' }],
    ['gpt-4o-2024-08-06', { requestModel: 'gpt-4o' }, { usd: 1, source: 'override' }],
    ['gpt-4o', { cacheReadTokens: 250_000, cacheWriteTokens: 500_000 }, { usd: 0.5, source: 'override' }],
    [ARN, {}, { usd: 7, source: 'override' }],
    ['gpt-4.1', { reportedCostUsd: 0 }, { usd: 2, source: 'catalog' }],
    ['unknown', { reportedCostUsd: 0 }, { usd: 0, source: 'reported' }],
    ['gpt-4.1', { inputTokens: null }, null],
    ['gpt-4.1', { isCacheHit: true, reportedCostUsd: 9 }, { usd: 0, source: 'reported' }],
  ])('%s with %o costs %o', (model, rest, expected) => {
    expect(cost(model, rest, overrides)).toEqual(expected && expect.objectContaining(expected));
  });
});
