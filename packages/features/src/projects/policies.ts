import { setTimeout as sleep } from 'node:timers/promises';
import type { ProjectPolicy, RateLimit } from '@spanhouse/ingest';
import type { Logger, PriceOverride, Task } from '@spanhouse/model';
import {
  type Database,
  describeError,
  type Retention,
  readRetention,
  readSharedSetting,
  retentionDaysOf,
  writeSharedSetting,
} from '@spanhouse/store';
import { readPriceOverrides } from '../prices/index.ts';
import { type PolicySettings, wantedRetention } from './retention.ts';
import { type ProjectRules, resolveRules, rulesOf } from './rules.ts';

/** A policy in use is loaded this often, and an unused one much less, so that an idle process stays idle. */
const RELOAD_MS = 3000;
const IDLE_RELOAD_MS = 30_000;
/** How long the first request after a pause waits for a current policy. */
const MAX_WAIT_MS = 500;
const RULES_SETTING = 'project_rules';

/** Each project's policy: the configuration, and what ClickHouse held when it last answered. */
export class Policies {
  private overrides = new Map<string, PriceOverride[]>();
  /** Until the stored retention is known, no span is refused for its age. */
  private retention: Retention;
  private rules: ProjectRules;
  private readonly followsReceivers: boolean;
  private hasSharedRules = false;
  private failing = false;
  private isLoading = false;
  private lastLoadAt = Number.NEGATIVE_INFINITY;
  private catchingUp: Promise<unknown> | undefined;
  private loads: Promise<void> = Promise.resolve();

  /**
   * A receiver publishes its rules. Any other process that has no configuration file follows them, so that an import
   * is redacted like the telemetry beside it.
   */
  constructor(
    private readonly settings: PolicySettings,
    private readonly db: Database,
    private readonly logger: Logger,
    private readonly isReceiver = false,
  ) {
    this.rules = rulesOf(settings);
    this.followsReceivers = !isReceiver && !settings.configFile;
    this.retention = wantedRetention(settings, { days: 0, projects: {} });
  }

  readonly task: Task = { name: 'load_policies', intervalMs: IDLE_RELOAD_MS, run: async () => this.catchUp() };

  async of(project: string): Promise<ProjectPolicy> {
    await this.catchUp();
    // Going on without the rules would store what they withhold.
    if (this.followsReceivers && !this.hasSharedRules) await this.shareRules();
    const { rateLimit: _, ...rules } = resolveRules(this.rules, project);
    return {
      project,
      retentionDays: retentionDaysOf(this.retention, project),
      ...rules,
      priceOverrides: this.overrides.get(project) ?? [],
    };
  }

  rateLimitOf(project: string): RateLimit | undefined {
    return resolveRules(this.rules, project).rateLimit;
  }

  /** It never rejects. */
  reload(): Promise<void> {
    this.lastLoadAt = performance.now();
    this.loads = this.loads.then(async () => {
      await this.load();
      this.isLoading = false;
    });
    this.isLoading = true;
    return this.loads;
  }

  /** A load that fails after this is not worth a warning. */
  stop(): void {
    this.failing = true;
  }

  private catchUp(): Promise<unknown> | undefined {
    const age = performance.now() - this.lastLoadAt;
    if (age > RELOAD_MS && !this.isLoading) {
      const loaded = this.reload();
      const isStale = age > RELOAD_MS + MAX_WAIT_MS && !this.failing;
      this.catchingUp = isStale ? Promise.race([loaded, sleep(MAX_WAIT_MS, undefined, { ref: false })]) : undefined;
    }
    return this.catchingUp;
  }

  private async shareRules(): Promise<void> {
    if (this.hasSharedRules && !this.followsReceivers) return;
    const stored = (await readSharedSetting<ProjectRules>(this.db, RULES_SETTING)) ?? {};
    if (this.followsReceivers) this.rules = stored;
    else if (this.isReceiver && JSON.stringify(stored) !== JSON.stringify(this.rules)) {
      await writeSharedSetting(this.db, RULES_SETTING, this.rules);
    }
    this.hasSharedRules = true;
  }

  private async load(): Promise<void> {
    try {
      this.overrides = await readPriceOverrides(this.db);
      this.retention = wantedRetention(this.settings, await readRetention(this.db));
      await this.shareRules();
      this.failing = false;
    } catch (error) {
      if (!this.failing)
        this.logger.warn({ cause: describeError(error) }, 'cannot read prices and policies; using the last known ones');
      this.failing = true;
    }
  }
}
