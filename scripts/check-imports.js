// Imports run one way, toward `model`, and some libraries stay inside one package.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';

const MAY_IMPORT = {
  model: [],
  otlp: ['model'],
  genai: ['model'],
  engine: ['model'],
  kafka: ['model'],
  state: ['model'],
  llm: ['model'],
  ui: ['model', 'features'],
  demo: ['model', 'otlp'],
  ingest: ['model', 'otlp', 'genai'],
  store: ['model', 'genai'],
  transfer: ['model', 'otlp', 'ingest', 'store'],
  features: ['model', 'otlp', 'genai', 'ingest', 'store', 'state', 'llm', 'transfer'],
  server: ['model', 'otlp', 'ingest', 'store', 'features', 'genai'],
  cli: readdirSync('packages').filter((name) => name !== 'ui'),
};
const CONFINED = {
  kafkajs: 'kafka',
  '@clickhouse/client': 'store',
  chdb: 'engine',
  'ffi-rs': 'engine',
  pg: 'state',
  libsql: 'state',
  ai: 'llm',
};
const PURE = ['model', 'genai'];
const IO_MODULE = /^node:(fs|net|https?2?|tls|child_process|worker_threads)\b/;
const SPECIFIER = /(?:^(?:import|export|\})[^'\n]*?\bfrom |^import |\bimport\()'([^']+)'/gm;

function fault(owner, file, specifier) {
  if (specifier.startsWith('.')) {
    const inside = resolve(dirname(file), specifier).startsWith(resolve('packages', owner) + sep);
    return inside ? null : 'reaches outside its package';
  }
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  if (name.startsWith('@spanhouse/') && !MAY_IMPORT[owner].includes(name.slice('@spanhouse/'.length))) {
    return 'runs against the import direction';
  }
  if (CONFINED[name] && CONFINED[name] !== owner) return `belongs in packages/${CONFINED[name]}`;
  return PURE.includes(owner) && IO_MODULE.test(specifier) ? 'does I/O in a pure package' : null;
}

for (const owner of readdirSync('packages')) {
  const root = join('packages', owner, 'src');
  for (const name of readdirSync(root, { recursive: true }).filter((path) => /\.tsx?$/.test(path))) {
    const file = join(root, name);
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(SPECIFIER)) {
      const problem = fault(owner, file, specifier);
      if (!problem) continue;
      console.error(`${file}: importing ${specifier} ${problem}`);
      process.exitCode = 1;
    }
  }
}
