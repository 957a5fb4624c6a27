export { messagesFromLogs } from './content/events.ts';
export { Grade, type Preview, previewOf } from './content/preview.ts';
export { type AttributeMappings, attributeMappingsSchema } from './dialects/custom.ts';
export { normaliseProvider } from './fields/provider.ts';
export { type ScopeRules, scopeRulesSchema } from './fields/usage-rules.ts';
export { type LoggedSpan, spanOfLog } from './logged-spans.ts';
export { createMapper, type Mapper } from './mapper.ts';
export { type CostLine, costLines } from './pricing/lines.ts';
export { type CatalogPrice, catalogPrice, createPricer, type Pricer } from './pricing/pricer.ts';
