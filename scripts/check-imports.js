// Imports run one way, toward `model`, features stay apart, and some libraries stay inside one package.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';

const MAY_IMPORT = {
  model: [],
  client: [],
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
  server: ['model', 'otlp', 'ingest', 'store', 'features'],
  cli: readdirSync('packages').filter((name) => name !== 'ui'),
};
const CONFINED = {
  kafkajs: 'kafka',
  '@clickhouse/client': 'store',
  chdb: 'engine',
  'ffi-rs': 'engine',
  pg: 'state',
  'node:sqlite': 'state',
  '@ai-sdk/provider': 'llm',
};
const PURE = ['model', 'genai'];
const IO_MODULE = /^node:(fs|net|https?2?|tls|child_process|worker_threads)\b/;
const SPECIFIER = /(?:^(?:import|export|\})[^'\n]*?\bfrom |^import |\bimport\()'([^']+)'/gm;

/** A feature sees another only through its index or its contract. A contract runs in browsers, so it sees only contracts. */
function featureFault(file, target) {
  const [[from, own], [to, ...path]] = [file, target].map((name) => name.split(sep).slice(3));
  const isContract = path[0]?.startsWith('contract');
  if (own?.startsWith('contract') && !isContract) return 'brings more than a contract into a contract';
  if (to === from || to === 'core' || ['index.ts', 'contract.ts'].includes(path.join('/'))) return null;
  return `goes past the index of the feature ${to}`;
}

function fault(owner, file, specifier) {
  if (specifier.startsWith('.')) {
    const inside = resolve(dirname(file), specifier).startsWith(resolve('packages', owner) + sep);
    if (!inside) return 'reaches outside its package';
    return owner === 'features' ? featureFault(file, join(dirname(file), specifier)) : null;
  }
  if (owner === 'ui' && /^@spanhouse\/features(?!\/[\w-]+\/contract$)/.test(specifier)) return 'is not a contract';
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
