// The Gemini API hands some older names to newer models and bills them as those. Vertex AI still runs the older model
// at its own price. The catalog has one entry for both, with the Gemini API's prices.
import type { ConditionalPrice, ModelInfo } from '@pydantic/genai-prices';

export const REROUTED_FROM: Record<string, string> = {
  'gemini-2.5-flash': '2026-12-01',
  'gemini-2.5-pro': '2026-12-01',
};

/** The model with only the prices that are its own. */
export function withoutRerouting(model: ModelInfo): ModelInfo {
  const from = REROUTED_FROM[model.id];
  if (from === undefined || !Array.isArray(model.prices)) return model;
  const isOwn = ({ constraint }: ConditionalPrice): boolean =>
    constraint?.type !== 'start_date' || constraint.start_date < from;
  return { ...model, prices: model.prices.filter(isOwn), price_variants: model.price_variants?.filter(isOwn) };
}
