import { isRecord, parseJson } from '../../json/scan';
import { binaryOf, type Command, integerOf, listOf, textOf, wire } from '../../redis/replies';

/** The libraries that share BullMQ's key names, but not the keys from which its workers take jobs. */
export type OldLibrary = 'Bull' | 'BullMQ 4 or older';

const SAMPLED = 5;

type Send = (commands: Command[]) => Promise<unknown[]>;

function readSample(reply: unknown) {
  const [processedOn, started, finished, oldCount, opts, scheduler] = listOf(reply);
  const options = parseJson(textOf(opts));
  // Bull writes these defaults into every job's options.
  const hasBullOptions =
    isRecord(options) && ['attempts', 'delay', 'timestamp'].every((name) => name in options);
  return {
    processedOn: integerOf(processedOn) ?? 0,
    ranOnCurrent: Boolean(started || finished),
    ranOnOld: Boolean(oldCount),
    isFromBull: hasBullOptions && !scheduler,
  };
}

/**
 * Which old library works on this queue, if one does. The version in `meta` is that of the last `Queue` object, which
 * any script or dashboard may have made. So the job that ran last decides: from version 5, workers count in other fields.
 */
export async function oldLibraryOf(send: Send, base: string): Promise<OldLibrary | undefined> {
  const [version, hasEvents, lastWaiting, ...ends] = await send([
    ['hget', `${base}:meta`, 'version'],
    ['exists', `${base}:events`],
    ['lindex', `${base}:wait`, 0],
    ['lrange', `${base}:active`, 0, SAMPLED - 1],
    ['zrange', `${base}:delayed`, 0, SAMPLED - 1],
    ...['delayed', 'failed', 'completed'].map((set): Command => ['zrange', `${base}:${set}`, -SAMPLED, -1]),
  ]);
  const ids = [...new Set(ends.flatMap(listOf).map(binaryOf))];
  const fields = ['processedOn', 'ats', 'atm', 'attemptsMade', 'opts', 'rjk'];
  const jobs = (await send(ids.map((id) => ['hmget', wire(id, `${base}:`), ...fields]))).map(readSample);

  const [latest] = jobs
    .filter((job) => job.ranOnCurrent || job.ranOnOld)
    .sort((a, b) => b.processedOn - a.processedOn);
  if (latest?.ranOnCurrent) return undefined;
  if (latest) return latest.isFromBull ? 'Bull' : 'BullMQ 4 or older';
  if (hasEvents === 0 && jobs.some((job) => job.isFromBull)) return 'Bull';
  // Version 4 wakes its workers for a delayed job with an entry such as 0:1700000000000.
  const isOld = /^bullmq:[1-4]\./.test(textOf(version) ?? '') || /^0:\d+$/.test(textOf(lastWaiting) ?? '');
  return isOld ? 'BullMQ 4 or older' : undefined;
}
