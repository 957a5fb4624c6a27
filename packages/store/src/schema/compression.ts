/* test/bench/layouts/content.ts measures these against other choices. */

/** The window is 2^23 bytes, as long as a block. */
const BLOCK_BYTES = 2 ** 23;
const CODEC = 'ZSTD(3, 23)';

/** The tables that hold content. */
export const RECOMPRESSED_TABLES: ReadonlySet<string> = new Set(['span_data', 'log_data']);

/** It is due at once, so ClickHouse merges the new parts of a month whenever its time-out allows, and each only once. */
export const RECOMPRESSION_TTL = `ingested_at RECOMPRESS CODEC(${CODEC})`;

export const LONG_BLOCKS = `MODIFY SETTING min_compress_block_size = ${BLOCK_BYTES}, max_compress_block_size = ${BLOCK_BYTES}`;

/** A server that cannot keep inserts compact by their level keeps the size that does so. */
export function recompressionSettings(knownSettings?: ReadonlySet<string>): string {
  const hasLevels = knownSettings?.has('min_level_for_wide_part') ?? true;
  const wide = hasLevels ? `, min_level_for_wide_part = 1, min_bytes_for_wide_part = ${BLOCK_BYTES}` : '';
  return `merge_with_recompression_ttl_timeout = 30${wide}`;
}
