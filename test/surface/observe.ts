import { BIN, runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import type { Member, Surface } from './surface.ts';

type Members = Map<string, Member>;

/** Adds the fields in a JSON Schema, with names such as `data[].usage.cost`, and gives the schema's own types. */
function describeSchema(schema: any, path: string, members: Members): string[] {
  const variants = schema.anyOf ?? schema.oneOf;
  if (variants) return [...new Set<string>(variants.flatMap((variant) => describeSchema(variant, path, members)))];
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (values) return values.map((value) => JSON.stringify(value));
  if (schema.items) return describeSchema(schema.items, `${path}[]`, members).map((type) => `${type}[]`);

  const add = (key: string, field: object, optional: boolean) => {
    const name = path ? `${path}.${key}` : key;
    // Another variant may have it too.
    const member = members.get(name) ?? { optional, types: [] };
    members.set(name, member);
    member.optional ||= optional;
    member.types = [...new Set([...member.types, ...describeSchema(field, name, members)])];
  };
  for (const [key, field] of Object.entries<object>(schema.properties ?? {}))
    add(key, field, !schema.required?.includes(key));
  if (Object.keys(schema.additionalProperties || {}).length > 0) add('*', schema.additionalProperties, true);
  return [schema.type ?? 'any'].flat();
}

function fieldsOf(content: object = {}): Members {
  const members: Members = new Map();
  for (const { schema } of Object.values<any>(content)) describeSchema(schema, '', members);
  return members;
}

async function observeRoutes(server: Spanhouse, surface: Surface) {
  for (const [path, methods] of Object.entries<object>((await server.api('/openapi.json')).paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries<any>(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      const members = parameters.map(({ name, required, schema }) => [
        name,
        { optional: !required, types: describeSchema(schema, name, new Map()) },
      ]);
      surface.set(`route ${route}`, new Map(members));
      if (requestBody) surface.set(`body ${route}`, fieldsOf(requestBody.content));
      surface.set(`reply ${route}`, fieldsOf(responses[200]?.content));
    }
  }
}

async function observeViews(server: Spanhouse, surface: Surface) {
  const views = await server.sql(
    `SELECT name, arraySort(parameterized_view_parameters.name) AS parameters FROM system.tables
     WHERE database = 'spanhouse' AND engine = 'View' ORDER BY name`,
  );
  for (const { name, parameters } of views) {
    const call = (suffix: string) =>
      parameters.length > 0 ? `${name}(${parameters.map((parameter) => parameter + suffix).join(', ')})` : name;
    const columns = await server.sql(`DESCRIBE (SELECT * FROM ${call(' = now()')})`);
    // LowCardinality is how a column is stored, and no query sees it.
    const plain = (type: string) =>
      type
        .replace(/^LowCardinality\((.*)\)$/, '$1')
        .replace(/(?<=\w) (?=\w)/g, ':')
        .replace(/\s/g, '');
    surface.set(
      `view ${call('')}`,
      new Map(columns.map(({ name, type }) => [name, { optional: false, types: [plain(type)] }])),
    );
  }
}

/** The entries under a heading of `--help`, as their term and their description. */
function entries(help: string, heading: string): [term: string, description: string][] {
  const list = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help)?.[1] ?? '';
  return (
    list.match(/^ {2}\S.*(?:\n {3}.*)*/gm)?.map((entry) => {
      const [term, ...description] = entry.trim().split(/\s{2,}/);
      return [term!, description.join(' ')];
    }) ?? []
  );
}

function typesOfFlag(term: string, description: string): string[] {
  const choices = /\(choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1]?.match(/"[^"]*"/g);
  if (choices) return choices;
  return term.includes('<') ? ['string'] : term.includes('[') ? ['string', 'nothing'] : ['nothing'];
}

async function observeCommands(bin: string, words: string[], surface: Surface) {
  const { stdout: help } = await runCli([...words, '--help'], { bin });
  const members: Members = new Map();
  const operands = /^Usage: .*/.exec(help)![0].match(/[<[](?!options|command)[\w.-]+[>\]]/g) ?? [];
  for (const [index, operand] of operands.entries()) {
    const types = operand.includes('...') ? ['string', 'string[]'] : ['string'];
    members.set(`$${index + 1}`, { optional: operand.startsWith('['), types });
  }
  for (const [term, description] of entries(help, 'Options')) {
    for (const name of term.match(/(?<=^| )-[\w-]+/g)!)
      members.set(name, { optional: true, types: typesOfFlag(term, description) });
  }
  surface.set(['command spanhouse', ...words].join(' '), members);
  for (const [term] of entries(help, 'Commands')) {
    const [name] = term.split(' ');
    if (name !== 'help') await observeCommands(bin, [...words, name!], surface);
  }
}

/** What a built program offers, asked of the program itself. */
export async function observeSurface(bin = BIN): Promise<Surface> {
  const surface: Surface = new Map();
  await observeCommands(bin, [], surface);
  const server = await startSpanhouse({ bin });
  try {
    await observeRoutes(server, surface);
    await observeViews(server, surface);
  } finally {
    await server.stop();
  }
  return surface;
}
