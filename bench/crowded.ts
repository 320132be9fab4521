// A Redis as real ones are: with a cache beside the jobs, a queue for each customer, or very large jobs.
import { setTimeout as pause } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { failJob, newJob } from '../lib/demo/sidekiq-jobs';

import { addRubyRetry, LATER, schedule, loadStorm } from '../lib/testing/seed';
import { firstRead, http, median, ms, operate, report, reportRatio, reportSlowest, timed } from './measure';
import { commandsOf, pollAsDashboard } from './reads';
import { inWorld } from './world';

const range = (count, first = 0) => Array.from({ length: count }, (_, i) => first + i);
const ROUNDS = 15;
const PER_TIMESTAMP = 30;

const oneTimestamp = (unrelatedKeys) =>
  inWorld(async (world) => {
    await loadStorm(world.port, ROUNDS * PER_TIMESTAMP, ROUNDS);
    for (let start = 0; start < unrelatedKeys; start += 10_000)
      await world.redis.mset(range(10_000, start).flatMap((n) => [`cache:page:${n}`, 1]));
    const board = await world.readBoard();
    const [counts, queueings] = [[], []];
    for (const at of range(ROUNDS, LATER)) {
      await http(`${board.url}/api/jobs`);
      counts.push(await timed(() => http(`${board.url}/api/selections`, 'POST', { filter: { at } })));
      queueings.push(await operate(board, { action: 'queue-now', filter: { at } }, PER_TIMESTAMP));
    }
    return { Count: median(counts), Queue: median(queueings) };
  });

async function idleQueues(world) {
  const { redis } = world;
  const queues = range(300).map((n) => new Queue(`customer-${n}`, { connection: redis }));
  for (const queue of queues) await queue.add('send', {}, { delay: 86_400_000 });
  const board = await world.readBoard();
  await pollAsDashboard(board, 3);
  const before = await commandsOf(redis);
  const elapsed = await timed(() => pollAsDashboard(board, 15));
  const perSecond = (((await commandsOf(redis)) - before) * 1000) / elapsed;
  report(
    'Commands a second, 300 idle BullMQ queues and a dashboard open',
    perSecond.toFixed(0),
    '',
    '200',
    perSecond <= 200,
  );

  const until = (holds) =>
    timed(async () => {
      const giveUpAt = performance.now() + 60_000;
      while (performance.now() < giveUpAt && !holds((await http(`${board.url}/api/sources`)).sources[0]))
        await pause(200);
    });
  // The second round begins just after the queues were looked at, which is the worst moment.
  let shown = 0;
  for (const first of [0, 30]) {
    for (const queue of queues.slice(first, first + 30)) await queue.add('send', {}, { delay: 86_400_000 });
    shown = Math.max(shown, await until(({ counts }) => counts.scheduled === 330 + first));
  }
  report('Until a new job shows in an idle one, slowest of 60', ms(shown), '', '15 s', shown <= 15_000);

  for (const queue of queues) await queue.obliterate({ force: true });
  await until((source) => !source);
  const earlier = await commandsOf(redis, 'xrevrange|zcount');
  await pollAsDashboard(board, 6);
  const polls = (await commandsOf(redis, 'xrevrange|zcount')) - earlier;
  report('Reads of those queues in 12 s, once obliterated', polls, '', '0', polls === 0);
  await Promise.all(queues.map((queue) => queue.close()));
}

async function largeJobs(world) {
  const { redis } = world;
  const queue = new Queue('mail', { connection: redis });
  for (const n of range(100)) {
    const text = `${n}`.padEnd(1_000_000, 'lorem ipsum ');
    await addRubyRetry(redis, { args: [text], at: LATER + (n % 10) });
    await queue.add('send', { text }, { delay: 86_400_000 });
    const writes = redis.pipeline();
    failJob(writes, newJob('Send', [text], 'default'), { type: 'IOError', message: 'down' }, 60, LATER + n);
    await writes.exec();
  }
  const board = await world.board();
  await firstRead(board);
  const stop = world.timeFixedCalls();
  await operate(board, { action: 'reschedule', filter: {}, all: true, dueAt: LATER + 600 }, 300);
  await operate(board, { action: 'discard', filter: {}, all: true }, 300);
  await operate(board, { action: 'restore', filter: {}, all: true }, 300);
  await operate(board, { action: 'queue-now', filter: {}, all: true }, 300);
  await stop();
  reportSlowest('100 jobs of 1 MB in each library', await world.slowest());
  await queue.close();
}

/** Scripts that splice a job's text must not step through its arguments. */
async function largeActiveJobs(world) {
  const items = range(60_000).map((n) => ({ id: [n] }));
  for (const n of range(20)) {
    const args = [{ job_class: 'Import', job_id: `${n}`, arguments: [n, items], executions: 2 }];
    await schedule(world.redis, JSON.stringify({ class: 'JobWrapper', args, queue: 'mail' }));
    await world.redis.zadd('schedule', LATER + n, JSON.stringify(newJob('JobWrapper', args, 'default')));
  }
  const board = await world.readBoard();
  const stop = world.timeFixedCalls();
  await operate(board, { action: 'queue-now', filter: {}, all: true, resetAttempts: true }, 40);
  await stop();
  reportSlowest('resetting the attempts of Active Jobs with 60,000 values', await world.slowest());
}

export async function crowded() {
  const [empty, full] = [await oneTimestamp(0), await oneTimestamp(5_000_000)];
  for (const work of Object.keys(empty))
    reportRatio(
      `${work} one timestamp beside 5,000,000 other keys, against none`,
      full[work],
      empty[work],
      3,
    );
  await inWorld(idleQueues);
  await inWorld(largeJobs);
  await inWorld(largeActiveJobs);
}
