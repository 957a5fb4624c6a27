/** The server-sent events of a reply, each with its data as text. Fetched, since EventSource cannot send a key. */
export async function* eventsOf({ body }: Response): AsyncGenerator<{ name: string; data: string }> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const frames = (unfinished + chunk.value).split('\n\n');
    unfinished = frames.pop() as string;
    for (const frame of frames) {
      const [, name, data = ''] = /^event: ?(\w+)\ndata: ?(.*)$/s.exec(frame) ?? [];
      if (name) yield { name, data };
    }
  }
}
