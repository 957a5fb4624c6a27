import { createRequire } from 'node:module';
import react from '@vitejs/plugin-react';
import { defineConfig, type Plugin } from 'vite';
import { pathsOf, SECTIONS } from './src/sections.ts';

/** Tells the server on which paths to answer with the app. */
const sectionList: Plugin = {
  name: 'section-list',
  generateBundle() {
    this.emitFile({ type: 'asset', fileName: 'sections.json', source: JSON.stringify(SECTIONS.flatMap(pathsOf)) });
  },
};

// Its build for browsers decodes entities with innerHTML, which the content security policy forbids.
const ENTITIES = 'decode-named-character-reference';

export default defineConfig({
  plugins: [react(), sectionList],
  resolve: { alias: { [ENTITIES]: createRequire(import.meta.url).resolve(ENTITIES) } },
  build: {
    // The first versions with light-dark(), on which the themes rest.
    target: ['chrome123', 'firefox120', 'safari17.5'],
    reportCompressedSize: false,
  },
  // The object form keeps the Host header, which the server checks against Origin.
  server: { proxy: { '/api/v1': { target: process.env.SPANHOUSE_ENDPOINT ?? 'http://127.0.0.1:4318' } } },
});
