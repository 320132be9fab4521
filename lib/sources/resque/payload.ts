import { hash } from 'node:crypto';
import { isRecord, memberText, parseJson, textOrNull } from '../../util/json/scan';

/** A job's JSON: an entry of a delayed list, or the `payload` of a failure record. */
export interface Payload {
  className: string;
  /** The name to show, which for Active Job is not the class. */
  name: string;
  queue: string | null;
  args: unknown[];
  argsJson: string;
  /** Active Job's own count of failures. */
  executions: number;
}

/** A name that was not valid text would be written back as different bytes. */
export const usableName = (value: unknown): string | null =>
  typeof value === 'string' && value.isWellFormed() && !value.includes('\ufffd') ? textOrNull(value) : null;

export function readPayload(text: string): Payload | null {
  const parsed = parseJson(text);
  if (!isRecord(parsed) || typeof parsed.class !== 'string' || parsed.class === '') return null;
  const args: unknown = parsed.args ?? [];
  if (!Array.isArray(args)) return null;
  const wrapped: unknown = args[0];
  const activeJob =
    isRecord(wrapped) && 'arguments' in wrapped && textOrNull(wrapped.job_class) ? wrapped : null;
  const executions = activeJob?.executions;
  return {
    className: parsed.class,
    name: textOrNull(activeJob?.job_class) ?? parsed.class,
    queue: usableName(parsed.queue),
    args,
    argsJson: args.length === 0 ? '[]' : (memberText(text, 'args') ?? '[]'),
    executions:
      typeof executions === 'number' && Number.isSafeInteger(executions) ? Math.max(0, executions) : 0,
  };
}

/** The same for a pending job and for the records of its failures. */
export const signatureOf = ({ className, argsJson }: Payload): string =>
  hash('sha1', `${className}\0${argsJson}`, 'base64');
