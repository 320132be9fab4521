import { hash } from 'node:crypto';

export interface Script {
  source: string;
  sha: string;
}

export function script(...parts: string[]): Script {
  const source = parts.join('\n');
  return { source, sha: hash('sha1', source) };
}
