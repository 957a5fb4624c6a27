/** Saves a reply under the name that the server gave it. A plain link could not send the key. */
export async function saveReply(response: Response): Promise<void> {
  const [, name = 'download'] = /filename\*=UTF-8''(.+)/.exec(response.headers.get('content-disposition') ?? '') ?? [];
  const blob = await response.blob().catch(() => {
    throw new Error('The download broke off. Try again.');
  });
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement('a'), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
