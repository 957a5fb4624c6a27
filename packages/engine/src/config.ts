import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import type { DataFolder, Passwords } from './folder.ts';
import { LOOPBACK, type Ports } from './ports.ts';

export const ADMIN_USER = 'spanhouse';
export const READER_USER = 'reader';

/**
 * What the reader may set for its own queries. It is a list, not `readonly = 2`, because some settings name files,
 * and this engine does not confine those to a folder.
 */
const READER_MAY_SET = `
  additional_result_filter additional_table_filters cancel_http_readonly_queries_on_client_close
  date_time_input_format date_time_output_format enable_http_compression extremes final http_headers_progress_interval_ms
  http_response_buffer_size http_wait_end_of_query http_write_exception_in_output_format http_zlib_compression_level
  join_algorithm join_use_nulls limit log_comment low_cardinality_allow_in_native_format max_block_size
  max_bytes_before_external_group_by max_bytes_before_external_sort max_bytes_to_read max_memory_usage max_result_bytes
  max_result_rows max_rows_to_read max_threads network_compression_method offset output_format_decimal_trailing_zeros
  output_format_json_escape_forward_slashes output_format_json_named_tuples_as_objects
  output_format_json_quote_64bit_floats output_format_json_quote_64bit_integers output_format_json_quote_decimals
  output_format_json_quote_denormals output_format_json_validate_utf8
  output_format_native_use_flattened_dynamic_and_json_serialization output_format_native_write_json_as_string
  output_format_pretty_color output_format_pretty_max_rows prefer_column_name_to_alias priority read_overflow_mode
  result_overflow_mode send_progress_in_http_headers session_timezone timeout_overflow_mode use_query_cache`
  .trim()
  .split(/\s+/);

// information_schema, which SQL clients browse, reads system.parts. That lists only the tables one may see.
const READER_GRANTS = ['GRANT SELECT ON spanhouse.*', 'GRANT SELECT ON system.parts'];
const CHANGEABLE = { changeable_in_readonly: '' };
const READER_CONSTRAINTS = {
  ...Object.fromEntries(READER_MAY_SET.map((name) => [name, CHANGEABLE])),
  max_execution_time: { ...CHANGEABLE, min: 0.001, max: 3600 },
};

export function usersConfig(passwords: Passwords): object {
  const user = (password: string, profile: string): object => ({
    password_sha256_hex: createHash('sha256').update(password).digest('hex'),
    networks: { ip: LOOPBACK },
    profile,
  });
  return {
    profiles: {
      default: { add_http_cors_header: 0, log_queries: 0, implicit_select: 0, allow_introspection_functions: 0 },
      // Start-up signs in as `default` without a password and keeps its session, so nobody else gets one.
      startup: { max_sessions_for_user: 1, constraints: { max_sessions_for_user: { readonly: '' } } },
      reader: { readonly: 1, max_execution_time: 60, constraints: READER_CONSTRAINTS },
    },
    users: {
      default: {
        no_password: '',
        networks: { ip: LOOPBACK },
        profile: 'startup',
        grants: { query: 'GRANT SYSTEM LISTEN ON *.*' },
      },
      [ADMIN_USER]: user(passwords.admin, 'default'),
      [READER_USER]: {
        ...user(passwords.reader, 'reader'),
        default_database: 'spanhouse',
        grants: { query: READER_GRANTS },
      },
    },
  };
}

export function serverConfig(folder: DataFolder, ports: Ports, maxMemoryBytes?: number): object {
  const cacheBytes = maxMemoryBytes && Math.floor(maxMemoryBytes / 16);
  return {
    listen_host: LOOPBACK,
    http_port: ports.http,
    tcp_port: ports.native,
    users_config: folder.usersFile,
    timezone: 'UTC',
    max_server_memory_usage: maxMemoryBytes,
    mark_cache_size: cacheBytes,
    index_mark_cache_size: cacheBytes,
    primary_index_cache_size: cacheBytes,
    // By default it wakes so often that it is a fifth of an idle process's work.
    memory_worker_period_ms: 500,
    // Below `fatal` the text log quotes queries and the rows that they failed on. No log table is configured.
    logger: { level: 'fatal' },
    backups: { allowed_path: folder.backupPath },
    // The defaults of `clickhouse local` suit one query, not a server that merges, mutates and expires.
    background_pool_size: Math.min(16, Math.max(4, availableParallelism())),
    background_common_pool_size: 2,
    background_schedule_pool_size: 16,
    background_distributed_schedule_pool_size: 2,
    max_backups_io_thread_pool_size: 16,
    access_control_improvements: {
      select_from_system_db_requires_grant: true,
      select_from_information_schema_requires_grant: false,
      settings_constraints_replace_previous: true,
    },
    merge_tree: {
      number_of_free_entries_in_pool_to_execute_mutation: 2,
      number_of_free_entries_in_pool_to_lower_max_size_of_merge: 2,
      number_of_free_entries_in_pool_to_execute_optimize_entire_partition: 2,
    },
  };
}

const isSection = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function mergeConfig(base: object, extra: object): object {
  const merged: Record<string, unknown> = { ...base };
  for (const [key, value] of Object.entries(extra)) {
    const existing = merged[key];
    merged[key] = isSection(existing) && isSection(value) ? mergeConfig(existing, value) : value;
  }
  return merged;
}
