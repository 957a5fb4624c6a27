import { Chat } from '../chat.ts';
import type { DraftAttributes } from '../draft.ts';
import { OPENINFERENCE_SCOPE, openInference, otelGenAi } from '../instrumentations.ts';
import { text } from '../model-call.ts';
import { MODELS } from '../models.ts';
import { type Document, scored } from '../steps.ts';
import type { SpanStart } from '../trace.ts';
import type { App } from '../visit.ts';
import { CITE_SOURCES, withDocuments } from './research.ts';
import { TOPICS } from './research-topics.ts';

const start = (name: string, kind: string, attributes: DraftAttributes): SpanStart => ({
  name,
  scope: OPENINFERENCE_SCOPE,
  attributes: { 'openinference.span.kind': kind, ...attributes },
});

const flatten = (prefix: string, documents: readonly Document[]): DraftAttributes =>
  Object.fromEntries(
    documents.flatMap((document, index) =>
      Object.entries(document).map(([field, value]) => [`${prefix}.${index}.document.${field}`, value]),
    ),
  );

/** A retrieval chain traced with OpenInference. The model's client is instrumented too, so each call has two spans. */
export const wikiSearch: App = {
  service: 'wiki-search',
  language: 'python',
  script: ({ random, sessionId, userId }) => {
    const topic = random.pick(TOPICS);
    return topic.findings.slice(0, random.int(1, 2)).map((finding) => (trace) => {
      const { question, documents } = finding;
      const context = { 'session.id': sessionId, 'user.id': userId, 'tag.tags': ['rag', topic.tag] };
      trace.span(start('answer_question', 'CHAIN', { ...context, 'input.value': question }), (span) => {
        const found = scored(trace, documents.toReversed());
        const retrieval = { 'input.value': question, ...flatten('retrieval.documents', found) };
        trace.step(start('VectorStoreRetriever', 'RETRIEVER', retrieval), 140);
        const reranking = {
          'reranker.query': question,
          ...flatten('reranker.input_documents', found),
          ...flatten('reranker.output_documents', scored(trace, documents)),
        };
        trace.step(start('CrossEncoderReranker', 'RERANKER', reranking), 210);
        const chat = new Chat({ model: MODELS.gptMini, prompt: CITE_SOURCES, tracedBy: [openInference, otelGenAi] });
        span.attributes['output.value'] = chat.ask(text(withDocuments(finding))).answer(trace, finding.answer);
      });
    });
  },
};
