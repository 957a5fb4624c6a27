import { endpointsSchema } from '@spanhouse/features/core';
import { fileOnlySettings as projectRules } from '@spanhouse/features/projects';
import { connectionsSchema } from '@spanhouse/llm';
import { SetupError } from '@spanhouse/model';
import { type Command, Option } from 'commander';
import { z } from 'zod';
import { serveSettings } from './all.ts';
import { readConfigFile } from './config-file.ts';

const fileOnlySettings = {
  ...projectRules,
  connections: connectionsSchema.default({}),
  endpoints: endpointsSchema.default({}),
};

type Shape = Record<string, z.ZodType>;

/** The values of some settings, with what only the configuration file holds. */
export type Settings<Taken extends Shape> = z.output<z.ZodObject<Taken & typeof fileOnlySettings>> & {
  configFile: string | undefined;
  /** False when the value is the default. */
  isSet(name: keyof Taken): boolean;
};

export type ServeSettings = Settings<typeof serveSettings>;

const words = (name: string, separator: string): string =>
  name.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
const flagOf = (name: string): string => `--${words(name, '-')}`;
const variableOf = (name: string): string => `SPANHOUSE_${words(name, '_').toUpperCase()}`;
const camelCase = (key: string): string => key.replace(/[-_]([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** Gives a command a flag for each setting, and `--config`. */
export function addSettings(command: Command, shape: Shape): Command {
  command.option('--config <file>', 'a YAML file of settings [SPANHOUSE_CONFIG]');
  for (const [name, schema] of Object.entries(shape)) {
    const fallback = (schema.def as { defaultValue?: unknown }).defaultValue;
    const isToggle = typeof fallback === 'boolean';
    const shown = fallback === undefined || isToggle ? '' : ` (default: ${fallback})`;
    const flag = `${flagOf(name)} ${isToggle ? '[true|false]' : '<value>'}`;
    command.addOption(new Option(flag, `${schema.description}${shown} [${variableOf(name)}]`));
  }
  return command;
}

interface Given {
  value: unknown;
  /** How the user spelled it. */
  source: string;
}

function fromFile(path: string): Map<string, Given> {
  const given = new Map<string, Given>();
  for (const [key, value] of Object.entries(readConfigFile(path))) {
    const name = camelCase(key);
    if (!Object.hasOwn(serveSettings, name) && !Object.hasOwn(fileOnlySettings, name)) {
      throw new SetupError(`${path} has the unknown setting "${key}". "spanhouse serve --help" lists the settings.`);
    }
    if (value !== null) given.set(name, { value, source: `${path}: ${key}` });
  }
  return given;
}

/** A flag wins over a variable, and a variable over the configuration file. */
export function resolveSettings<Taken extends Shape>(command: Command, shape: Taken): Settings<Taken> {
  const flags = command.opts<Record<string, string | true | undefined>>();
  const configFile = (flags.config as string | undefined) ?? (process.env.SPANHOUSE_CONFIG || undefined);
  const given = configFile ? fromFile(configFile) : new Map<string, Given>();
  for (const name of Object.keys(shape)) {
    const variable = process.env[variableOf(name)];
    // Kubernetes sets SPANHOUSE_PORT=tcp://... in every pod that can see a service named spanhouse.
    if (variable && !variable.startsWith('tcp://')) given.set(name, { value: variable, source: variableOf(name) });
    if (flags[name] !== undefined) given.set(name, { value: flags[name], source: flagOf(name) });
  }

  const values = Object.fromEntries([...given].map(([name, { value }]) => [name, value]));
  const result = z.object({ ...shape, ...fileOnlySettings }).safeParse(values);
  if (!result.success) {
    const lines = result.error.issues.map(({ path: [name = '', ...inner], ...issue }) => {
      const where = [
        given.get(String(name))?.source ?? flagOf(String(name)),
        ...inner.filter((key) => typeof key === 'string'),
      ];
      return `Invalid ${where.join('.')}: ${(issue.code === 'invalid_key' && issue.issues[0]?.message) || issue.message}`;
    });
    throw new SetupError(lines.join('\n'));
  }
  return { ...result.data, configFile, isSet: (name: string) => given.has(name) } as Settings<Taken>;
}
