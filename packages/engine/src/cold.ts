import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { type ClickHouseConnection, errorMessage, SetupError } from '@spanhouse/model';
import type { DataFolder } from './folder.ts';
import { ask } from './probe.ts';
import { escapeText } from './xml.ts';

export const COLD_POLICY = 'spanhouse_cold';

/** Where a data folder keeps its old parts. */
export interface ColdPlace {
  /** An absolute path, or a URL. It ends without a slash. */
  address: string;
  /** The folder, or prefix, under the address that is this database's own. */
  name: string;
}

const KEY_VARIABLES = { access_key_id: 'AWS_ACCESS_KEY_ID', secret_access_key: 'AWS_SECRET_ACCESS_KEY' };

const TRIAL_WAIT_MS = 30_000;

const isUrl = (address: string): boolean => /^\w+:\/\//.test(address);

function normalized(address: string): string {
  if (!isUrl(address)) return resolve(address);
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // The address is not repeated, since it may hold a secret.
  if (!url?.host || !['s3:', 'http:', 'https:'].includes(url.protocol)) {
    throw new SetupError('--cold-storage takes a folder, s3://BUCKET/PREFIX or http(s)://HOST/BUCKET/PREFIX.');
  }
  if (url.username || url.password || url.search || url.hash) {
    const variables = Object.values(KEY_VARIABLES).join(' and ');
    throw new SetupError(`--cold-storage takes no credentials and no query. Set ${variables}.`);
  }
  return url.href.replace(/\/+$/, '');
}

/** The place that the data folder has. Throws if `wanted` is another. */
export function keptColdPlace(folder: DataFolder, wanted: string | undefined): ColdPlace | undefined {
  const kept = folder.readColdPlace();
  if (!kept || wanted === undefined || normalized(wanted) === kept.address) return kept;
  throw new SetupError(
    `The cold storage of ${folder.root} is ${kept.address}, not ${normalized(wanted)}. Leave --cold-storage out. ` +
      `docs/storage.md tells how to move it.`,
  );
}

export function newColdPlace(address: string): ColdPlace {
  const place = { address: normalized(address), name: `spanhouse-${randomBytes(6).toString('hex')}` };
  const path = coldFolderOf(place);
  try {
    if (path) mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new SetupError(`Cannot write to --cold-storage ${place.address}: ${errorMessage(error)}`);
  }
  return place;
}

/** This ClickHouse does not try a disk as it starts. A new table writes one small file. */
export async function tryColdPlace(admin: ClickHouseConnection, { address }: ColdPlace): Promise<void> {
  const create = "CREATE TEMPORARY TABLE trial (a UInt8) ENGINE = MergeTree ORDER BY a SETTINGS disk = 'cold'";
  const { health, error } = await ask(admin, create, TRIAL_WAIT_MS);
  if (health === 'answering' && !error) return;
  throw new SetupError(`Cannot write to --cold-storage ${address}: ${error ?? 'it does not answer'}`);
}

/** Undefined for S3. */
export const coldFolderOf = ({ address, name }: ColdPlace): string | undefined =>
  isUrl(address) ? undefined : join(address, name);

/** ClickHouse reads the keys from variables, so that no file holds them. It takes their values for XML. */
export function coldEnvironment(place: ColdPlace): NodeJS.ProcessEnv {
  if (coldFolderOf(place)) return {};
  const keys = Object.entries(KEY_VARIABLES).map(([key, variable]) => {
    const value = process.env[variable];
    if (!value) throw new SetupError(`The cold storage at ${place.address} needs ${variable} to be set.`);
    return [`cold_${key}`, escapeText(value)];
  });
  // The S3 client would otherwise ask the cloud's metadata address for its region.
  return { ...Object.fromEntries(keys), AWS_EC2_METADATA_DISABLED: 'true' };
}

/** ClickHouse makes a missing folder anew, and would fill an empty mount point. Through a link it cannot. */
function linkedDisk(link: string, path: string): object {
  rmSync(link, { force: true });
  symlinkSync(path, link);
  return { path: `${link}/` };
}

function s3Disk({ address, name }: ColdPlace): object {
  return {
    type: 's3',
    endpoint: `${address}/${name}/`,
    ...Object.fromEntries(Object.keys(KEY_VARIABLES).map((key) => [key, { '@from_env': `cold_${key}` }])),
    region: process.env.AWS_REGION || undefined,
    use_environment_credentials: false,
    // By default it tries for over an hour.
    s3_retry_attempts: 1,
    connect_timeout_ms: 2000,
    request_timeout_ms: 5000,
    s3_max_single_read_retries: 1,
  };
}

export function coldConfig(folder: DataFolder, place: ColdPlace): object {
  const path = coldFolderOf(place);
  return {
    // With the bucket missing, ClickHouse would detach every part there as broken, and start without them.
    merge_tree: path ? {} : { max_suspicious_broken_parts_bytes: 0 },
    storage_configuration: {
      disks: { cold: path ? linkedDisk(folder.coldLink, path) : s3Disk(place) },
      policies: {
        [COLD_POLICY]: {
          // A table can only change to a policy that has its volume, which is `default`.
          volumes: { default: { disk: 'default' }, cold: { disk: 'cold', perform_ttl_move_on_insert: false } },
          // Otherwise recent parts move too when the local disk fills.
          move_factor: 0,
        },
      },
    },
  };
}
