export const escapeText = (text: string): string =>
  text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);

function element(name: string, value: unknown): string {
  if (value === undefined) return '';
  if (Array.isArray(value)) return value.map((item) => element(name, item)).join('');
  if (typeof value !== 'object' || value === null) return `<${name}>${escapeText(String(value ?? ''))}</${name}>\n`;
  const entries = Object.entries(value);
  const attributes = entries.map(([key, text]) => (key[0] === '@' ? ` ${key.slice(1)}="${escapeText(text)}"` : ''));
  const children = entries.map(([key, child]) => (key[0] === '@' ? '' : element(key, child))).join('');
  return `<${name}${attributes.join('')}>${children && `\n${children}`}</${name}>\n`;
}

/** A ClickHouse configuration file. A list repeats its element, and a key that starts with @ is an attribute. */
export const toConfigXml = (config: object): string => element('clickhouse', config);
