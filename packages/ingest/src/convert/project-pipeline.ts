import { createMapper, createPricer, type Mapper, type Pricer } from '@spanhouse/genai';
import { KeyTable } from '@spanhouse/otlp';
import type { ProjectPolicy } from '../policy.ts';
import { ContentRemover } from '../redaction/content.ts';
import { Redactor } from '../redaction/redactor.ts';

/** A project's policy, compiled once and kept between requests. */
export class ProjectPipeline {
  readonly mapper: Mapper;
  readonly pricer: Pricer;
  readonly filter: Redactor;
  /** Set when the project stores no content. */
  readonly contentRemover: ContentRemover | null;
  readonly keys: KeyTable;

  constructor(readonly policy: ProjectPolicy) {
    this.mapper = createMapper(policy.mappings, policy.scopes);
    this.pricer = createPricer([...(policy.configuredPrices ?? []), ...policy.priceOverrides]);
    this.filter = new Redactor(policy.redaction);
    this.contentRemover = policy.storeContent ? null : new ContentRemover(this.mapper, this.filter);
    this.keys = new KeyTable(this.filter, this.mapper);
  }
}
