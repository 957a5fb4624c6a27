import { SPAN_STATES, UsageFlag } from '@spanhouse/model';
import { enumType } from '@spanhouse/model/rows';
import { isVisible } from '../erasure/tombstones.ts';
import type { ColdStorage } from './cold.ts';
import { LONG_BLOCKS, recompressionSettings } from './compression.ts';
import { modelFamilyOf } from './model-family.ts';
import { type Retention, withinRetention } from './retention.ts';
import { quote } from './sql-text.ts';
import { localTable, type Topology } from './topology.ts';
import { UNPACKED } from './unpacked.ts';

export interface SchemaOptions {
  /** The folder with `migrations/` and `views/`. */
  sqlDir: string;
  topology: Topology;
  retention: Retention;
  cold?: ColdStorage;
  /** An open span of which nothing has been heard for this long is abandoned. */
  abandonAfterSeconds?: number;
  /** The MergeTree settings that the server has. An older one goes without the tuning that it lacks. */
  knownSettings?: ReadonlySet<string>;
}

/** A part is on disk before its insert returns, and a merged part before its sources go. */
const DURABLE_SETTINGS = 'fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1';

/** docs/performance.md has the measurements behind these. */
const TUNING: Record<string, string | number> = {
  default_compression_codec: quote('ZSTD(1)'),
  // One file per part, and one block per column, keep a synced insert cheap.
  min_bytes_for_wide_part: 256 * 2 ** 20,
  write_marks_for_substreams_in_compact_parts: 0,
  auto_statistics_types: quote(''),
  string_serialization_version: quote('single_stream'),
  ratio_of_defaults_for_sparse_serialization: 1,
  // Smaller parts cover less time each, so expiry and erasure rewrite less.
  max_bytes_to_merge_at_max_space_in_pool: 8 * 2 ** 30,
  materialize_ttl_recalculate_only: 1,
  old_parts_lifetime: 60,
};

function telemetrySettings({ knownSettings }: SchemaOptions): string {
  const known = Object.entries(TUNING).filter(([name]) => knownSettings?.has(name) ?? true);
  return [DURABLE_SETTINGS, ...known.map(([name, value]) => `${name} = ${value}`)].join(', ');
}

export const onCluster = (topology: Topology): string =>
  topology.kind === 'cluster' && topology.onCluster ? `ON CLUSTER ${quote(topology.name)}` : '';

const DEFAULT_ABANDON_AFTER_SECONDS = 3600;

const stateOf = (options: SchemaOptions, isOpen: string, lastHeard: string): string =>
  `CAST(if(${isOpen}, if(${lastHeard} >= now() - ${options.abandonAfterSeconds ?? DEFAULT_ABANDON_AFTER_SECONDS}, 1, 2), 0), ${quote(enumType(SPAN_STATES))})`;

type Macro = (options: SchemaOptions, ...args: string[]) => string;

const MACROS: Record<string, Macro> = {
  local: ({ topology }, table = '') => localTable(topology, table),
  on_cluster: ({ topology }) => onCluster(topology),
  engine: ({ topology }, engine, ...args) =>
    `${topology.kind === 'cluster' && topology.replicated ? 'Replicated' : ''}${engine}(${args.join(', ')})`,
  distribute: ({ topology }, table = '', key) => {
    if (topology.kind === 'single') return '';
    const local = localTable(topology, table);
    const target = [topology.name, ...local.split('.')].map(quote).join(', ');
    return `CREATE TABLE IF NOT EXISTS ${table} {{on_cluster}} AS ${local}\nENGINE = Distributed(${target}, cityHash64(${key}))`;
  },
  durable_settings: () => DURABLE_SETTINGS,
  telemetry_settings: telemetrySettings,
  recompression_settings: ({ knownSettings }) => recompressionSettings(knownSettings),
  long_blocks: () => LONG_BLOCKS,
  model_family: (_, column = '') => modelFamilyOf(column),
  usage_flag: (_, name) => `toBool(bitAnd(usage_flags, ${UsageFlag[name as keyof typeof UsageFlag]}))`,
  span_state: (options) => stateOf(options, '{{usage_flag isOpen}}', 'addNanoseconds(start_time, duration_ns)'),
  trace_state: (options) => stateOf(options, 'open_until > 0', 'open_until'),
  unpacked: (_, name) => UNPACKED[name as keyof typeof UNPACKED],
  visible: ({ retention, topology }, time = '', column = '') =>
    `${withinRetention(retention, time)} AND ${isVisible(topology, column)}`,
};

/** Expands each `{{name argument...}}`. A statement that does not apply to the topology becomes empty. */
export function expandMacros(sql: string, options: SchemaOptions): string {
  return sql.replace(/( ?)\{\{(\w+)([^}]*)\}\}/g, (_, space: string, name: string, args: string) => {
    const macro = MACROS[name];
    if (!macro) throw new Error(`unknown SQL macro ${name}`);
    const text = macro(options, ...args.split(' ').filter(Boolean));
    return text && space + expandMacros(text, options);
  });
}
