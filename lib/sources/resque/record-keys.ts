import { hash } from 'node:crypto';
import { childrenOf, parseJson } from '../../util/json/scan';
import { classNameOf, type Listed } from './job-list';
import type { Payload } from './payload';
import { dependsOnRuby, OTHER_RUBIES, type Ruby, RUBY_3_3, RUBY_3_4, rubyJoin } from './ruby';

/** Where a job's retry counter and failure record would be, without the namespace. */
export interface RecordKeys {
  counter: string;
  failure: string;
}

export type KeyStyle = (job: Payload) => RecordKeys;

export const COUNTER_PREFIX = 'resque-retry:';

/** The class that a counter's key names. Ruby's `::` is part of it. */
export const classIn = (counter: string): string =>
  /^(?:[^:]|::)*/.exec(counter.slice(COUNTER_PREFIX.length, 1000))?.[0] ?? '';

/** `failure-` and `failure_` are equally long. */
export const counterKeyOf = (failureKey: string): string => failureKey.slice('failure-'.length);

const withoutSpace = (key: string) => key.replace(/[ \t-\r]/g, '');
const asIs = (text: string) => text;
const sha1 = (text: string) => hash('sha1', text);

function resqueRetry(ruby: Ruby, digest: typeof asIs, finish: typeof asIs, failurePrefix: string): KeyStyle {
  return ({ className, argsJson }) => {
    const identifier = rubyJoin(argsJson, ruby);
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

const hashed = (ruby: Ruby) => resqueRetry(ruby, sha1, withoutSpace, 'failure-');

/** resque-retry hashes the identifier since 1.1. */
const HASHED_STYLES = [RUBY_3_3, RUBY_3_4, ...OTHER_RUBIES].map(hashed);
/** node-resque, resque-retry from 0.0.3 and its fork, and resque-retry before 0.0.3. */
const PLAIN_STYLES = [
  nodeResque,
  resqueRetry(RUBY_3_3, asIs, withoutSpace, 'failure-'),
  resqueRetry(RUBY_3_3, asIs, withoutSpace, 'failure_'),
  resqueRetry(RUBY_3_3, asIs, asIs, 'failure-'),
];
const USUAL_STYLES = [...HASHED_STYLES.slice(0, 2), ...PLAIN_STYLES];
const ALL_STYLES = [...HASHED_STYLES, ...PLAIN_STYLES];

export const LIKELIEST_STYLE = HASHED_STYLES[0] as KeyStyle;

/** The ways in which this job's keys may be named, newest first. */
export const stylesFor = ({ argsJson }: Payload): KeyStyle[] =>
  dependsOnRuby(argsJson) ? ALL_STYLES : USUAL_STYLES;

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

const LONGEST_KEPT_COUNTER = 300;

/** The keys that this job's counter would have, in any style, under the default identifier. */
export function countersOf(job: Payload): string[] {
  const counters = stylesFor(job).flatMap((style) => keysIn(style, job)?.counter ?? []);
  return [...new Set(counters)].filter((counter) => counter.length <= LONGEST_KEPT_COUNTER);
}

/** Whether a counter found in this style shows the default identifier. A lone plain argument could be a custom one too. */
export const showsDefaultIdentifier = (style: KeyStyle, { args }: Payload): boolean =>
  args.length > (HASHED_STYLES.includes(style) || typeof args[0] === 'object' ? 0 : 1);

const MOST_TRIED = 4;

/**
 * The keys that a custom `retry_identifier` is likely to give: one of the leading arguments, several joined, or one
 * value of a leading hash, as they are or hashed.
 */
export const likelyCounters = (className: string, argsJson: string): string[] => [
  ...new Set(countersByRule(className, argsJson)),
];

/** Arguments of the same shape give lists of the same length, with each rule in the same place. */
function countersByRule(className: string, argsJson: string): string[] {
  const start = COUNTER_PREFIX + className;
  const textsIn = (json: string) => childrenOf(json, 0).map(({ start, end }) => json.slice(start, end));
  const plain = (text: string) => (text.startsWith('"') ? String(parseJson(text)) : text);

  const texts = textsIn(argsJson).slice(0, MOST_TRIED);
  const [[first], leading] = [texts, texts.map(plain)];
  if (first === undefined) return [withoutSpace(start)];
  const identifiers = first.startsWith('{')
    ? textsIn(first).flatMap((text, i) => (i % 2 ? plain(text) : []))
    : leading.flatMap((one, i) => [
        one,
        ...['-', ':', '_'].map((glue) => leading.slice(0, i + 1).join(glue)),
      ]);
  return identifiers.flatMap((identifier) =>
    [identifier, sha1(identifier)].map((form) => withoutSpace(`${start}:${form}`)),
  );
}

/** Null where the arguments are not known whole. */
export const guessCounters = (entry: Listed): string[] | null =>
  entry.argsTruncated || entry.args.includes('[masked]')
    ? null
    : likelyCounters(classNameOf(entry), entry.args);

/** Where a job's records belong once it has other arguments. Several ways of naming may fit; none if the class has its own. */
export function keysAfterEdit(keys: RecordKeys, before: Payload, after: Payload): RecordKeys[] {
  const byStyle = stylesFor(after).flatMap((style) => {
    const old = keysIn(style, before);
    return (old?.counter === keys.counter && old.failure === keys.failure && keysIn(style, after)) || [];
  });
  const [old, next] = [before, after].map(({ className, argsJson }) => countersByRule(className, argsJson));
  const byRule = (old ?? []).flatMap((counter, i) => (counter === keys.counter && next?.[i]) || []);
  const failurePrefix = keys.failure.slice(0, 'failure-'.length);
  const found = [...byStyle];
  // A hash of all arguments is the default identifier. Any other key may come from a class's own.
  if (!HASHED_STYLES.some((style) => keysIn(style, before)?.counter === keys.counter))
    found.push(...byRule.map((counter) => ({ counter, failure: failurePrefix + counter })));
  return found.filter(({ counter }, i) => found.findIndex((other) => other.counter === counter) === i);
}
