import { readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { viteLua } from './scripts/lua.mjs';

// As esbuild's base64 loader does in the build.
const wasmAsBase64 = {
  name: 'wasm',
  enforce: 'pre' as const,
  load: (path: string) =>
    path.endsWith('.wasm') ? `export default '${readFileSync(path, 'base64')}';` : null,
};

export default defineConfig({
  plugins: [viteLua, wasmAsBase64],
  resolve: { alias: { '@': import.meta.dirname } },
  test: {
    include: ['{app,components,lib}/**/*.test.ts'],
    // These limits end a test that hangs. They leave room for a machine that is several times slower than usual.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    server: { deps: { inline: [/\.wasm$/] } },
    expect: { poll: { timeout: 45_000, interval: 50 } },
  },
});
