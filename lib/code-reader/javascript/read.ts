import { DIALECTS } from '../../backoff/dialects/registry';
import { type Attempt, Finding } from '../finding';
import { readBullmq } from './bullmq';
import { Composite, plainOf } from './values';
import { readNodeResque } from './node-resque';
import { lineOf, parseScript } from './parse';
import { Script } from './script';

/** Schedules that are written out: a policy for `withRetries`, or the JSON of sqs-retry's settings. */
function readWrittenOut({ objects, used }: Script): Finding[] {
  return objects.flatMap(({ value, name }) => {
    const named = DIALECTS.find((each) => each === value.fields.get('dialect'));
    const [dialect, settings] = value.fields.has('seed_delay')
      ? (['sqs-retry', value] as const)
      : [named, value.fields.get('settings')];
    if (!dialect || !(settings instanceof Composite) || used.has(settings.node)) return [];
    used.add(settings.node);
    const finding = new Finding(name, dialect, lineOf(value.node));
    finding.doubt(value.doubt ?? settings.doubt);
    for (const [setting, field] of settings.fields) finding.set(setting, plainOf(field));
    return finding;
  });
}

export function readJavaScript(code: string): Attempt {
  const parsed = parseScript(code);
  if ('error' in parsed) return { findings: [], syntaxError: parsed.error, notes: [] };
  const script = new Script(parsed.program, parsed.text);
  const findings = [...readWrittenOut(script), ...readBullmq(script), ...readNodeResque(script)];
  return { findings: findings.sort((a, b) => a.line - b.line), notes: [] };
}
