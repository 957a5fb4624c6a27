import { RequestError } from '@spanhouse/model';

/** JSON starts with an ASCII character, so UTF-16 shows in its first two bytes even without a byte order mark. */
function evidentCharset([first, second, third]: Uint8Array): string | null {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return first === 0xef && second === 0xbb && third === 0xbf ? 'utf-8' : null;
}

/** Windows and Python say `cp936` and `utf_8` where the Encoding Standard has other labels. */
const LABELS = new Map([
  ['cp932', 'shift_jis'],
  ['cp936', 'gbk'],
  ['cp949', 'euc-kr'],
  ['cp950', 'big5'],
  ['utf_8', 'utf-8'],
  ['latin-1', 'latin1'],
]);

function decoderFor(charset: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(LABELS.get(charset) ?? charset, { fatal: true });
  } catch {
    throw new RequestError('unsupported_media_type', `the charset ${JSON.stringify(charset)} is unknown; send UTF-8`);
  }
}

/** The text of a body. Bytes that are not of its encoding are refused, since U+FFFD in their place would lose them. */
export function decodeBody(bytes: Uint8Array, contentType = ''): string {
  const declared = /;\s*charset\s*=\s*"?([^\s";]{1,40})/i.exec(contentType)?.[1]?.toLowerCase();
  const decoder = decoderFor(evidentCharset(bytes) ?? declared ?? 'utf-8');
  try {
    return decoder.decode(bytes);
  } catch {
    throw new RequestError(
      'bad_request',
      `the body is not valid ${decoder.encoding.toUpperCase()}; send UTF-8, or name its encoding in Content-Type, ` +
        'as in "application/json; charset=windows-1252"',
    );
  }
}
