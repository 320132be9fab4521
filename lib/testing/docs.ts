import { readFileSync } from 'node:fs';

/** The fenced examples of one language on a page of the docs, so that tests run what readers copy. */
export const examplesIn = (page, language) =>
  [
    ...readFileSync(`docs/${page}.md`, 'utf8').matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g')),
  ].map(([, text]) => text);
