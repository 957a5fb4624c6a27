// Keeps a release's public surface, for every later one to be held to: tsx test/surface/record.ts VERSION [BIN]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { observeSurface } from './observe.ts';
import { printSurface, SURFACE_DIR } from './surface.ts';

const [version, bin] = process.argv.slice(2);
if (!version) throw new Error('Give the version.');
writeFileSync(join(SURFACE_DIR, `${version}.txt`), printSurface(await observeSurface(bin)), { flag: 'wx' });
