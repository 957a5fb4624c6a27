import { mkdirSync, readdirSync, readFileSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../services/spanhouse.ts';
import { coldStorageContract } from './cold-contract.ts';

coldStorageContract(async () => {
  const root = tempDir();
  const [address, elsewhere] = [join(root, 'cold'), join(root, 'unmounted')];
  return {
    address,
    contents: async () =>
      readdirSync(address, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => readFileSync(join(entry.parentPath, entry.name))),
    // An empty mount point stays, and nothing may be written to it.
    async leave() {
      renameSync(address, elsewhere);
      mkdirSync(address);
    },
    async comeBack() {
      rmdirSync(address);
      renameSync(elsewhere, address);
    },
    stop: async () => rmSync(root, { recursive: true, force: true }),
  };
});
