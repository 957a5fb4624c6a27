import { type Database, isLarge, LargeWork, type TraceLocation } from '@spanhouse/store';
import { ProjectReader, type ReadOptions } from '@spanhouse/store/query';
import { EncodedReply } from '../../core/replies.ts';
import { perProcess, type Services } from '../../core/services.ts';
import { readTraceView, type TraceView } from './views.ts';

interface ViewInput {
  project: string;
  limits: ReadOptions['limits'];
  view: TraceView;
  locations: TraceLocation[];
}

/** As JSON, since copying the objects to another thread would take that thread as long as making them. */
export async function encodeLargeView(
  db: Database,
  { project, limits, view, locations }: ViewInput,
): Promise<Uint8Array> {
  const reader = new ProjectReader(project, { db, limits, settle: async () => {} });
  return new TextEncoder().encode(JSON.stringify(await readTraceView(reader, view, locations)));
}

const largeViews = perProcess(({ db, scripts }) => new LargeWork(db, encodeLargeView, scripts.traceView));

/** Only a view of a large trace takes a thread. */
export async function readEncodedView(
  services: Services,
  reader: ProjectReader,
  view: TraceView,
): Promise<EncodedReply> {
  const locations = await reader.locate(view.traceIds);
  if (!locations.some(isLarge)) return new EncodedReply(JSON.stringify(await readTraceView(reader, view, locations)));
  const { project, options } = reader;
  const json = await largeViews(services).run(
    project,
    { project, limits: options.limits, view, locations },
    options.signal,
  );
  return new EncodedReply(Buffer.from(json.buffer, json.byteOffset, json.byteLength));
}
