import { readdirSync, readFileSync } from 'node:fs';

const files = readdirSync('app', { recursive: true }).map(String);
const pathOf = (file) => `/${file}`.replace(/\/(route\.ts|page\.tsx)$/, '') || '/';

// Found on disk, so that a new route or page is tested without being listed anywhere.

export const ROUTES = files
  .filter((file) => file.endsWith('route.ts'))
  .flatMap((file) =>
    [
      ...readFileSync(`app/${file}`, 'utf8').matchAll(
        /(?:const|function|as) (GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS)\b/g,
      ),
    ].map(([, method]) => ({ method, path: pathOf(file) })),
  );

export const PAGES = files
  .filter((file) => file.endsWith('page.tsx'))
  .map((file) => ({ file: `app/${file}`, path: pathOf(file) }));

export const filledIn = (path) => path.replace(/\[+.*?\]+/g, '1');
