// Builds dist/, unless it is current: the site, the command, and the two libraries with their types.
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { esbuildLua } from './lua.mjs';
import { noticesFor, packageOf } from './notices.mjs';
import { installPackages, root, run, tool, unlessCurrent } from './setup.mjs';

const at = (...parts) => join(root, ...parts);

function buildSite() {
  run(tool('next'), ['build'], { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' });
  // Images are served as they are, so the image library is dead weight.
  const isNeeded = (path) =>
    !/node_modules[\\/](sharp|@img)([\\/]|$)|\.map$|\.nft\.json$/.test(relative(at('.next'), path));
  for (const folder of ['.next', 'node_modules']) {
    cpSync(at('.next/standalone', folder), at('dist/site', folder), {
      recursive: true,
      dereference: true,
      filter: isNeeded,
    });
  }
  cpSync(at('.next/static'), at('dist/site/.next/static'), { recursive: true });
}

/** Gives the files that went into the bundles. */
async function buildPrograms() {
  const esbuild = await import('esbuild');
  const bundled = [];
  async function build(options) {
    const { metafile } = await esbuild.build({ ...options, metafile: true });
    bundled.push(...Object.keys(metafile.inputs));
  }
  const common = {
    absWorkingDir: root,
    bundle: true,
    target: 'node20',
    platform: 'node',
    logLevel: 'error',
    plugins: [esbuildLua],
    loader: { '.wasm': 'base64' },
  };
  await build({
    ...common,
    entryPoints: ['lib/cli/main.ts'],
    outfile: 'dist/cli/main.cjs',
    // Optional back ends of bundled libraries, which are never loaded.
    external: ['msgpackr-extract', 'pg', 'redis', '@valkey/*'],
    // node-resque reads its scripts from two folders above its own code.
    define: { __dirname: 'bundledDirname' },
    banner: {
      js: '#!/usr/bin/env node\nconst bundledDirname = require("node:path").join(__dirname, "bundled", "code");',
    },
  });
  cpSync(at('node_modules/node-resque/lua'), at('dist/cli/lua'), { recursive: true });

  await build({ ...common, entryPoints: ['lib/worker/index.ts'], outfile: 'dist/worker.cjs' });
  writeFileSync(at('dist/worker.mjs'), "export { withRetries } from './worker.cjs';\n");
  const backoff = { ...common, entryPoints: ['lib/backoff/index.ts'] };
  await build({ ...backoff, outfile: 'dist/backoff.cjs' });
  await build({ ...backoff, outfile: 'dist/backoff.mjs', format: 'esm' });

  // Next keeps no list of what it bundles into the pages, so their imports are followed once more.
  await build({
    ...common,
    entryPoints: ['app/**/*.ts', 'app/**/*.tsx'],
    outdir: 'dist',
    write: false,
    external: ['next', '*.css'],
  });
  return bundled;
}

function writeNotices(bundled) {
  const copied = readdirSync(at('dist/site/node_modules'), { recursive: true }).map(
    (file) => `node_modules/${file}`,
  );
  const folders = [...bundled, ...copied, 'node_modules/tailwindcss'].flatMap(
    (file) => packageOf(file) ?? [],
  );
  writeFileSync(at('dist/THIRD-PARTY-NOTICES.txt'), noticesFor(folders));
}

function buildTypes() {
  run(tool('tsc'), [
    ...[
      'lib/worker/index.ts',
      'lib/backoff/index.ts',
      '--ignoreConfig',
      '--rootDir',
      'lib',
      '--outDir',
      'dist/types',
    ],
    ...[
      '--declaration',
      '--emitDeclarationOnly',
      '--noCheck',
      '--strict',
      '--skipLibCheck',
      '--types',
      'node',
    ],
    ...['--target', 'esnext', '--module', 'esnext', '--moduleResolution', 'bundler'],
  ]);
  for (const name of ['worker', 'backoff']) {
    writeFileSync(at(`dist/${name}.d.mts`), `export * from './types/${name}/index.js';\n`);
  }
}

await installPackages();
const sources = ['app', 'components', 'lib']
  .flatMap((folder) => readdirSync(at(folder), { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /\.(tsx?|lua|css|svg)$/.test(file) && !/\.test\.ts$|testing/.test(file));

await unlessCurrent(
  'dist/.built',
  [
    ...sources.sort(),
    'package.json',
    'package-lock.json',
    'next.config.js',
    'scripts/build.mjs',
    'scripts/lua.mjs',
    'scripts/notices.mjs',
  ],
  async () => {
    console.error('Building Retryboard');
    rmSync(at('dist'), { recursive: true, force: true });
    buildSite();
    writeNotices(await buildPrograms());
    buildTypes();
  },
);
