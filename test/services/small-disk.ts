import { execFileSync } from 'node:child_process';
import { closeSync, fstatSync, ftruncateSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './spanhouse.ts';

const isRoot = process.getuid?.() === 0;

function asRoot(...command: string[]): void {
  const [program, ...args] = isRoot ? command : ['sudo', '-n', ...command];
  execFileSync(program!, args, { stdio: 'pipe' });
}

export const MOUNT_TOOLCHAIN = 'Linux, and root or sudo without a password';

export function canMount(): boolean {
  try {
    asRoot('true');
    return process.platform === 'linux';
  } catch {
    return false;
  }
}

export type SmallDisk = ReturnType<typeof mountSmallDisk>;

/** A file system in memory, on which writes really fail with ENOSPC once it is filled. */
export function mountSmallDisk(megabytes: number) {
  const root = tempDir();
  asRoot('mount', '-t', 'tmpfs', '-o', `size=${megabytes}m,uid=${process.getuid?.()}`, 'tmpfs', root);
  const [dataDir, filler] = [join(root, 'data'), join(root, 'filler')];
  mkdirSync(dataDir);
  const unmount = (): void => {
    process.off('exit', unmount);
    asRoot('umount', '--lazy', root);
    rmSync(root, { recursive: true, force: true });
  };
  process.once('exit', unmount);
  return {
    dataDir,
    /** Takes the room that is left, but for `spareBytes`. */
    fill(spareBytes = 0): void {
      const fd = openSync(filler, 'a');
      const chunk = Buffer.alloc(2 ** 20);
      try {
        for (let written = 0; written <= megabytes; written++) writeSync(fd, chunk);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
        ftruncateSync(fd, fstatSync(fd).size - spareBytes);
      } finally {
        closeSync(fd);
      }
    },
    free: (): void => rmSync(filler, { force: true }),
    unmount,
  };
}
