// bull-board as its README sets it up, in a process of its own. Prints its port.
import { createBullBoard } from '@bull-board/api';
import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import { ExpressAdapter } from '@bull-board/express';
import { Queue } from 'bullmq';
import express from 'express';

const queue = new Queue('mail', { connection: { url: process.argv[2], connectionName: 'bull-board' } });
await queue.waitUntilReady();
const serverAdapter = new ExpressAdapter();
createBullBoard({ queues: [new BullMQAdapter(queue)], serverAdapter });
const server = express()
  .use(serverAdapter.getRouter())
  .listen(0, '127.0.0.1', () => process.stdout.write(String(server.address().port)));
