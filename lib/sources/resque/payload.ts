import { hash } from 'node:crypto';
import { isRecord, memberText, parseJson, usableName } from '../../util/json/scan';
import { type ActiveJob, readActiveJob } from '../shared/active-job';

/** A job's JSON: an entry of a delayed list, or the `payload` of a failure record. */
export interface Payload {
  className: string;
  /** The application's class, which for Active Job is not the one that Resque runs. */
  name: string;
  queue: string | null;
  args: unknown[];
  argsJson: string;
  activeJob: ActiveJob | undefined;
}

export function readPayload(text: string): Payload | null {
  const parsed = parseJson(text);
  if (!isRecord(parsed) || typeof parsed.class !== 'string' || parsed.class === '') return null;
  const args: unknown = parsed.args ?? [];
  if (!Array.isArray(args)) return null;
  const activeJob = readActiveJob(args[0]);
  return {
    className: parsed.class,
    name: activeJob?.className ?? parsed.class,
    queue: usableName(parsed.queue),
    args,
    argsJson: args.length === 0 ? '[]' : (memberText(text, 'args') ?? '[]'),
    activeJob,
  };
}

let lastWrapperClass = '';

/** Jobs in a row share one string, which spares a copy for each. */
export function wrapperClassOf(job: Payload | null): string | undefined {
  if (!job?.activeJob) return undefined;
  if (job.className !== lastWrapperClass) lastWrapperClass = job.className;
  return lastWrapperClass;
}

/** The same for a pending job and for the records of its failures. */
export const signatureOf = ({ className, argsJson }: Payload): string =>
  hash('sha1', `${className}\0${argsJson}`, 'base64');
