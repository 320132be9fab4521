import { type Command, textOf } from '../../redis/replies';
import { readFailure } from './failure';

export const RUBY_LOCK = 'resque_scheduler_master_lock';

export const namespaceNamedBy = (key: string): string | null =>
  /^(.+):(?:delayed_queue_schedule|failed|failed_queues|queues)$/s.exec(key)?.[1] ?? null;

/** Checks types and content, as a ready queue may be called `failed`, and so is a BullMQ set. */
export async function isNamespace(send: (commands: Command[]) => Promise<unknown[]>, namespace: string) {
  const [schedule, queues, failedQueues, lastFailure] = await send([
    ['type', `${namespace}:delayed_queue_schedule`],
    ['type', `${namespace}:queues`],
    ['type', `${namespace}:failed_queues`],
    ['lindex', `${namespace}:failed`, -1],
  ]);
  return (
    textOf(schedule) === 'zset' ||
    textOf(queues) === 'set' ||
    textOf(failedQueues) === 'set' ||
    Boolean(readFailure(textOf(lastFailure))?.payload())
  );
}
