// Finds the retry settings in pasted code. It parses the code and works out what it can, and never runs it.
import { runInNewContext } from 'node:vm';
import type { CodeNote, CodeReading } from '../contract/code';
import { isRecord } from '../util/json/scan';
import type { Attempt } from './finding';
import { readJavaScript } from './javascript/read';
import { tooDeep, tooIntricate } from './limits';
import { spellingsOf } from './paste';
import { readRuby } from './ruby/read';

const LONGEST_MS = 2000;
const MOST_LISTED = 200;
const LOOKS_LIKE_RUBY = /^\s*(?:end\b|def |extend |@\w+ *=|retry_on\b|sidekiq_)/m;
const NOTHING_FOUND =
  'No retry settings were found. Paste a resque-retry, Sidekiq or Active Job class, an eventq queue, or the options of BullMQ or node-resque.';

function bestAttempt(paste: string): Attempt {
  const spellings = spellingsOf(paste);
  const attemptOf = (read: (code: string) => Attempt) => {
    const attempts = spellings.map(read);
    return attempts.find(({ syntaxError }) => !syntaxError) ?? (attempts[0] as Attempt);
  };
  // `retry_on(Busy, { attempts: 3 })` is also JavaScript, so Ruby comes first.
  const ruby = attemptOf(readRuby);
  const looksLikeRuby = LOOKS_LIKE_RUBY.test(spellings[0] ?? '');
  if (ruby.findings.length > 0 && (looksLikeRuby || !ruby.syntaxError)) return ruby;
  const script = attemptOf(readJavaScript);
  if (script.findings.length > 0) return script;
  return looksLikeRuby || (script.syntaxError && !ruby.syntaxError) ? ruby : script;
}

function readingOf({ findings, syntaxError, notes }: Attempt): CodeReading {
  const all: CodeNote[] = [...notes, ...(syntaxError ? [syntaxError] : [])];
  if (findings.length > MOST_LISTED) throw tooIntricate();
  const schedules = findings.flatMap((finding) => {
    const schedule = finding.schedule();
    all.push(...finding.doubts, ...finding.remarks);
    return schedule
      ? { name: finding.name, ...schedule, certain: !syntaxError && finding.doubts.length === 0 }
      : [];
  });
  if (all.length === 0 && schedules.length === 0) all.push({ line: 1, message: NOTHING_FOUND });
  const distinct = new Map(all.map(({ line, message }) => [`${line} ${message}`, { line, message }]));
  return { schedules, notes: [...distinct.values()].sort((a, b) => a.line - b.line).slice(0, MOST_LISTED) };
}

export function readCode(paste: string): CodeReading {
  try {
    // Only for its time limit, since a parser can backtrack for ever. What it runs is this module, not the paste.
    const read = () => readingOf(bestAttempt(paste));
    return runInNewContext('read()', { read }, { timeout: LONGEST_MS }) as CodeReading;
  } catch (error) {
    if (error instanceof RangeError || error instanceof WebAssembly.RuntimeError) throw tooDeep();
    throw isRecord(error) && error.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? tooIntricate() : error;
  }
}
