import type { Adapter } from '../adapter';
import { BULLMQ } from './library';
import { isQueue, type QueueName, queueNamedBy } from './recognize';
import { BullmqSource } from './source';

export const bullmq: Adapter = {
  library: BULLMQ,
  keyEndings: [':meta', ':delayed', ':failed'],

  finder({ wanted, send, has, count, add }) {
    const isNew = ({ prefix, queue }: QueueName) =>
      (wanted.length === 0 || wanted.includes(prefix)) && !has(`${prefix}:${queue}`);
    const addQueue = ({ prefix, queue }: QueueName) =>
      add(`${prefix}:${queue}`, (context) => new BullmqSource(context, prefix, queue, count));

    return {
      async consider(key) {
        const name = queueNamedBy(key);
        if (name && isNew(name) && (await isQueue(send, name))) addQueue(name);
      },
      adopt(keyPrefix) {
        const name = queueNamedBy(`${keyPrefix}:meta`);
        if (name && isNew(name)) addQueue(name);
      },
    };
  },
};
