import { type Command, listOf, textOf, textsOf } from '../../redis/replies';
import { memberText } from '../../util/json/scan';
import { prefixOf } from '../shared/namespace';
import { readFailure } from './failure';
import { readPayload } from './payload';

export const RUBY_LOCK = 'resque_scheduler_master_lock';
export const TELLING_KEYS = ['delayed_queue_schedule', 'failed', 'failed_queues', 'queues'];

type Send = (commands: Command[]) => Promise<unknown[]>;

const MOST_QUEUES_TRIED = 20;

/** Checks types and content, as a ready queue may be called `failed`, and so is a BullMQ set. */
export async function isNamespace(send: Send, namespace: string): Promise<boolean> {
  const prefix = prefixOf(namespace);
  const [schedule, queues, failedQueues, lastFailure] = await send([
    ['type', `${prefix}delayed_queue_schedule`],
    ['type', `${prefix}queues`],
    ['type', `${prefix}failed_queues`],
    ['lindex', `${prefix}failed`, -1],
  ]);
  return (
    textOf(schedule) === 'zset' ||
    textOf(failedQueues) === 'set' ||
    Boolean(readFailure(textOf(lastFailure))?.payload()) ||
    (textOf(queues) === 'set' && (/resque/i.test(namespace) || (await hasOwnQueues(send, prefix))))
  );
}

/** Sidekiq and RQ keep a set called `queues` too. Resque shows by its workers' heartbeats, or by its jobs. */
async function hasOwnQueues(send: Send, prefix: string): Promise<boolean> {
  const [heartbeats, page] = await send([
    ['type', `${prefix}workers:heartbeat`],
    ['sscan', `${prefix}queues`, 0, 'COUNT', MOST_QUEUES_TRIED],
  ]);
  if (textOf(heartbeats) === 'hash') return true;
  const queues = textsOf(listOf(page)[1]).slice(0, MOST_QUEUES_TRIED);
  const jobs = await send(queues.map((queue) => ['lindex', `${prefix}queue:${queue}`, 0]));
  return textsOf(jobs).some((job) => readPayload(job) && !memberText(job, 'jid'));
}
