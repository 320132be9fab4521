// The licence notices of every package whose code is in dist/.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from './setup.mjs';

const NOTICE_FILE = /^(licen[sc]e|copying|notice)/i;

/** The folder of the package that a bundled file belongs to. */
export const packageOf = (path) =>
  /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path.replaceAll('\\', '/'))?.[0];

const textsIn = (folder) =>
  readdirSync(folder, { withFileTypes: true })
    .filter((item) => item.isFile() && NOTICE_FILE.test(item.name))
    .map(({ name }) => readFileSync(join(folder, name), 'utf8').trim());

/** Some packages name their licence and ship no text of it. */
function standIn({ name, license, author }) {
  const holder = author?.name ?? author ?? `the authors of ${name}`;
  if (!license) throw new Error(`${name} is bundled, and states no licence.`);
  if (!/\bMIT\b/.test(license))
    return `Copyright ${holder}. The package names this licence, and has no text of it.`;
  return readFileSync(join(root, 'LICENSE'), 'utf8')
    .replace(/^Copyright.*$/m, () => `Copyright (c) ${holder}`)
    .trim();
}

/** Next carries copies of many packages inside itself. */
function insideNext() {
  const compiled = join(root, 'node_modules/next/dist/compiled');
  const folders = readdirSync(compiled, { recursive: true }).filter((file) =>
    NOTICE_FILE.test(file.split(/[\\/]/).at(-1)),
  );
  return [...new Set(folders.map(dirname))].map((name) => [
    `${name}, inside next`,
    textsIn(join(compiled, name)),
  ]);
}

export function noticesFor(folders) {
  const packages = [...new Set(folders)]
    .map((folder) => join(root, folder))
    .filter((folder) => existsSync(join(folder, 'package.json')))
    .map((folder) => {
      const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
      const texts = textsIn(folder);
      return [
        `${manifest.name} ${manifest.version} (${manifest.license ?? 'see below'})`,
        texts.length > 0 ? texts : [standIn(manifest)],
      ];
    });
  const sections = [...new Map([...packages, ...insideNext()])]
    .sort(([a], [b]) => a.localeCompare(b, 'en'))
    .map(([title, texts]) => `==== ${title} ====\n\n${texts.join('\n\n')}\n`);
  return ['Retryboard contains code from these packages, each under its own licence.\n', ...sections].join(
    '\n',
  );
}
