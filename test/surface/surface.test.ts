import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { observeSurface } from './observe.ts';
import { breaks, parseSurface, printSurface, SURFACE_DIR, type Surface } from './surface.ts';

describe('the built program', () => {
  let current: Surface;
  beforeAll(async () => {
    current = await observeSurface();
  });

  it.each(readdirSync(SURFACE_DIR))('has every route, command and view that is in %s', (file) => {
    expect(breaks(parseSurface(readFileSync(join(SURFACE_DIR, file), 'utf8')), current)).toEqual([]);
  });

  it('can have its own surface recorded', () => {
    expect(parseSurface(printSurface(current))).toEqual(current);
  });
});

it.each([
  ['reply', 'a:string', 'a:string b:number', []],
  ['reply', 'a:"x"', 'a:"x"|"y"', []],
  ['reply', 'a:string b:number', 'a:string', ['b is gone']],
  ['reply', 'a:number', 'a:number|null', ['a was number and is number|null']],
  ['reply', 'a:"x"|"y"', 'a:"x"', ['a was "x"|"y" and is "x"']],
  ['reply', 'a:number', 'a?:number', ['a may now be absent']],
  ['view', 'a:UInt32', 'a:String', ['a was UInt32 and is String']],
  ['body', 'a:"x"', 'a?:string|null b?:object b.c:string', []],
  ['body', 'a?:string', 'a:string', ['a is now required']],
  ['body', 'a:object a.b:string', 'a:object a.b:string a.c:string', ['a.c is new and required']],
  ['route', '', 'a:string', ['a is new and required']],
  ['command', '--a?:string|nothing', '--a?:string', ['--a no longer takes nothing']],
])('judges a %s that goes from %j to %j', (kind, before, after, expected) => {
  const [released, current] = [before, after].map((members) => parseSurface(`${kind} it\n  ${members}\n`));
  expect(breaks(released!, current!)).toEqual(expected.map((problem) => `${kind} it: ${problem}`));
  expect(breaks(released!, new Map())).toEqual([`${kind} it is gone`]);
});
