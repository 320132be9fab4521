import { Finding, Unknown } from '../finding';
import { Composite, plainOf, type Value } from './values';
import { lineOf } from './parse';
import type { Script } from './script';

const SETTINGS = ['retryLimit', 'retryDelay', 'backoffStrategy'];

function findingOf(script: Script, name: string, line: number, options: Value): Finding {
  const finding = new Finding(name, 'node-resque', line);
  if (options instanceof Unknown) finding.doubt(options);
  if (!(options instanceof Composite)) return finding;
  script.used.add(options.node);
  finding.doubt(options.doubt);
  for (const setting of SETTINGS) {
    const value = plainOf(options.fields.get(setting));
    finding.set(setting, value === Infinity ? Number.MAX_SAFE_INTEGER : value, lineOf(options.node));
  }
  return finding;
}

/** A plugin is listed by its name or by its class, whose value is not known here. */
const isRetry = (plugin: Value) =>
  plugin === 'Retry' || (plugin instanceof Unknown && /^“([\w$]+\.)*Retry” /.test(plugin.message));

function readJob(script: Script, job: Composite, name: string): Finding[] {
  const [plugins, all] = [job.fields.get('plugins'), job.fields.get('pluginOptions')];
  const listed = plugins instanceof Composite ? [...plugins.fields.values()] : [];
  const given = all instanceof Composite ? [...all.fields].filter(([key]) => /^retry$/i.test(key)) : [];
  if (!listed.some(isRetry) && given.length === 0) return [];
  for (const [, options] of given) if (options instanceof Composite) script.used.add(options.node);

  const line = lineOf(job.node);
  const options = all instanceof Composite ? all.fields.get('Retry') : all;
  const finding = findingOf(script, name, line, options);
  for (const part of [job, all, plugins])
    finding.doubt(part instanceof Composite ? part.doubt : part instanceof Unknown ? part : undefined);
  if (options === undefined && given.length > 0)
    finding.remark(
      line,
      'node-resque looks for pluginOptions.Retry, with a capital R, so these options are ignored.',
    );
  // A fragment may begin after the list of plugins.
  if (!listed.some(isRetry) && (plugins !== undefined || job.fields.has('perform')))
    finding.doubt(line, 'Retry is not seen among the job’s plugins. Without it, these options do nothing.');
  return [finding];
}

export function readNodeResque(script: Script): Finding[] {
  const ofJobs = script.objects.flatMap(({ value, name }) => readJob(script, value, name));
  const loose = script.objects.flatMap(({ value, name, key }) => {
    const isOptions =
      key === 'Retry' ||
      value.fields.has('retryLimit') ||
      value.fields.get('backoffStrategy') instanceof Composite;
    if (!isOptions || script.used.has(value.node)) return [];
    const finding = findingOf(script, name, lineOf(value.node), value);
    if ([...value.fields.keys()].some((field) => !SETTINGS.includes(field)))
      finding.doubt(
        finding.line,
        'The Retry plugin lacks some of these options, so they may be for something else.',
      );
    return finding;
  });
  return [...ofJobs, ...loose];
}
