import { FILE_PIECE_BYTES } from '@spanhouse/ingest';
import { RequestError } from '@spanhouse/model';
import { RowReader } from '@spanhouse/model/rows';
import { type ProjectReader, type Sql, sql, string, uint32 } from '@spanhouse/store/query';

export interface Upload {
  id: string;
  span_id: string | null;
  name: string | null;
  content_type: string;
  bytes: number;
  created_at: string;
  digest: string;
}

export const readUploads = (reader: ProjectReader, condition: Sql, limit: number): Promise<Upload[]> =>
  reader.rows<Upload>(sql`
    SELECT attachment_id AS id, span_id, name, content_type, bytes, created_at, digest
    FROM ${reader.from('attachments', condition)} ORDER BY created_at DESC LIMIT ${uint32(limit)}`);

export async function readUpload(reader: ProjectReader, id: string): Promise<Upload> {
  const [upload] = await readUploads(reader, sql`attachment_id = ${string(id)}`, 1);
  if (!upload) throw new RequestError('not_found', `there is no attachment ${id}`);
  return upload;
}

const PIECES_PER_READ = 16;

/** It has been found whole when this resolves, and is then read a few pieces at a time. */
export async function openFile(
  newReader: () => ProjectReader,
  { digest, bytes }: Upload,
): Promise<AsyncIterable<Buffer>> {
  const count = Math.ceil(bytes / FILE_PIECE_BYTES);
  const ofFile = sql`digest = ${string(digest)}`;
  const incomplete = new RequestError('unavailable', 'a part of the file has not been stored yet; try again');
  const first = newReader();
  const [found] = await first.rows<{ pieces: number }>(
    sql`SELECT toUInt32(uniqExact(position)) AS pieces FROM ${first.from('file_pieces', ofFile)}`,
  );
  if (found?.pieces !== count) throw incomplete;
  return (async function* () {
    for (let from = 0; from < count; from += PIECES_PER_READ) {
      const to = Math.min(from + PIECES_PER_READ, count);
      // A reader has one time limit, which a slow download would use up.
      const reader = newReader();
      const binary = await reader.binary(sql`
        SELECT data FROM ${reader.from('file_pieces', sql`${ofFile} AND position >= ${uint32(from)} AND position < ${uint32(to)}`)}
        ORDER BY position LIMIT 1 BY position`);
      const rows = new RowReader(binary);
      for (let position = from; position < to; position++) {
        if (rows.done) throw incomplete;
        const length = rows.varint();
        yield binary.subarray(rows.pos, rows.pos + length);
        rows.pos += length;
      }
    }
  })();
}
