export interface Recipe {
  title: string;
  description: string;
  query: string;
}

const FILES = import.meta.glob<string>('../../../../../clickhouse/cookbook/*.sql', {
  query: '?raw',
  import: 'default',
  eager: true,
});

/** A file starts with comment lines: the title, then the description. */
function parseRecipe(text: string): Recipe {
  const header = /^(?:--.*\r?\n)*/.exec(text)?.[0] ?? '';
  const [title = '', ...rest] = header.split('\n').map((line) => line.slice(2).trim());
  return { title, description: rest.join(' ').trim(), query: text.slice(header.length).trim() };
}

export const COOKBOOK: Recipe[] = Object.values(FILES).map(parseRecipe);
