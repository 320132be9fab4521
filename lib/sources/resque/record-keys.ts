import { hash } from 'node:crypto';
import type { Payload } from './payload';
import { rubyJoin, type RubyVersion } from './ruby';

/** Where a job's retry counter and failure record would be, without the namespace. */
export interface RecordKeys {
  counter: string;
  failure: string;
}

export type KeyStyle = (job: Payload) => RecordKeys;

/** `failure-` and `failure_` are equally long. */
export const counterKeyOf = (failureKey: string): string => failureKey.slice('failure-'.length);

const withoutSpace = (key: string) => key.replace(/[ \t-\r]/g, '');
const asIs = (text: string) => text;
const sha1 = (text: string) => hash('sha1', text);

function ruby(
  version: RubyVersion,
  digest: typeof asIs,
  finish: typeof asIs,
  failurePrefix: string,
): KeyStyle {
  return ({ className, argsJson }) => {
    const identifier = rubyJoin(argsJson, version);
    const counter = finish(`resque-retry:${className}${identifier && `:${digest(identifier)}`}`);
    return { counter, failure: failurePrefix + counter };
  };
}

const nodeResque: KeyStyle = ({ className, args }) => {
  const identifier = args
    .map((arg) => (typeof arg === 'object' ? JSON.stringify(arg) : String(arg)))
    .join('-');
  return {
    counter: `resque-retry:${className}${identifier.trim() && `:${identifier}`}`.replace(/\s/, ''),
    failure: `failure-resque-retry:${className}:${identifier}`.replace(/\s/, ''),
  };
};

/** Newest first: resque-retry from 1.1, node-resque, resque-retry from 0.0.3 and its fork, and before 0.0.3. */
export const KEY_STYLES: KeyStyle[] = [
  ruby('before-3.4', sha1, withoutSpace, 'failure-'),
  ruby('since-3.4', sha1, withoutSpace, 'failure-'),
  nodeResque,
  ruby('before-3.4', asIs, withoutSpace, 'failure-'),
  ruby('before-3.4', asIs, withoutSpace, 'failure_'),
  ruby('before-3.4', asIs, asIs, 'failure-'),
];

const LONGEST_KEY = 64 * 1024;

/** Null for arguments nested too deeply to print, and for a key too long to be worth sending. */
export function keysIn(style: KeyStyle, job: Payload): RecordKeys | null {
  try {
    const keys = style(job);
    return keys.counter.length > LONGEST_KEY ? null : keys;
  } catch (error) {
    if (error instanceof RangeError) return null;
    throw error;
  }
}
