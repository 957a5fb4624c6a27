import { type Body, type Http, type Reply, SpanhouseError } from './http.ts';

export type Dataset = Reply<'GET /datasets/:name'>;
export type DatasetItem = Reply<'GET /datasets/:name/items/:id'>;
export type NewItem = Exclude<Body<'POST /datasets/:name/items'>, unknown[]>;

const ITEMS_PER_PAGE = 500;

export class Datasets {
  constructor(private readonly http: Http) {}

  get(name: string): Promise<Dataset> {
    return this.http.request('GET /datasets/:name', { params: { name } });
  }

  /** Creates the dataset, or gives the one that has this name, unchanged. */
  async ensure(name: string, about: Omit<Body<'POST /datasets'>, 'name'> = {}): Promise<Dataset> {
    try {
      return await this.http.request('POST /datasets', { body: { ...about, name } });
    } catch (error) {
      if (error instanceof SpanhouseError && error.code === 'conflict') return this.get(name);
      throw error;
    }
  }

  /** Adds items as one new version. An item with a known `id` is replaced. */
  add(name: string, items: NewItem[]): Promise<Reply<'POST /datasets/:name/items'>> {
    return this.http.request('POST /datasets/:name/items', { params: { name }, body: items });
  }

  /** Every item of one version, by default the latest, read a page at a time. */
  async *items(name: string, { version }: { version?: number } = {}): AsyncGenerator<DatasetItem> {
    let cursor: string | undefined;
    do {
      const query = { version, cursor, limit: ITEMS_PER_PAGE };
      const page = await this.http.request('GET /datasets/:name/items', { params: { name }, query });
      yield* page.data;
      cursor = page.next_cursor ?? undefined;
    } while (cursor);
  }
}
