// Lets TypeScript import a .lua file as text. Redis has no `require`, so the files that a script requires are put inside it.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const REQUIRE = /\brequire\('(\.[^']+\.lua)'\)/g;

/** One script: each required file once, as a function that runs before the first file that needs it. */
export function bundleLua(entry) {
  const names = new Map();
  const modules = [];

  function link(file, importers) {
    return readFileSync(file, 'utf8').replace(REQUIRE, (_, relative) => {
      const required = resolve(dirname(file), relative);
      if (importers.includes(required)) throw new Error(`${required} requires itself, through ${file}`);
      if (!names.has(required)) {
        const body = link(required, [...importers, required]);
        names.set(required, `module${names.size + 1}`);
        modules.push(`local ${names.get(required)} = (function()\n${body}end)()\n`);
      }
      return names.get(required);
    });
  }
  const main = link(entry, [entry]);
  return { source: modules.join('') + main, files: [entry, ...names.keys()] };
}

export const esbuildLua = {
  name: 'lua',
  setup(build) {
    build.onLoad({ filter: /\.lua$/ }, ({ path }) => ({ contents: bundleLua(path).source, loader: 'text' }));
  },
};

export const viteLua = {
  name: 'lua',
  load(path) {
    if (!path.endsWith('.lua')) return null;
    const { source, files } = bundleLua(path);
    for (const file of files) this.addWatchFile(file);
    return `export default ${JSON.stringify(source)};`;
  },
};
