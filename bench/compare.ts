// Times reading and every action in this checkout and in another, in turn.
//   npm run bench -- compare ../other-checkout
import { resolve } from 'node:path';
import { failureRecord, LATER, loadStorm } from '../lib/testing/seed';
import { firstRead, http, median, operate, reportRatio, sideBySide } from './measure';
import { inWorld, loadBullmq } from './world';

const JOBS = 20_000;
const TRIALS = Number(process.env.BENCH_TRIALS ?? 5);
const MOST = 1.2;

async function loadResque({ port, redis }) {
  await loadStorm(port, JOBS, 600);
  for (let start = 0; start < JOBS; start += 1000) {
    const records = Array.from({ length: 1000 }, (_, i) =>
      failureRecord({ class: 'Dead', args: [start + i] }),
    );
    await redis.rpush('resque:failed', ...records);
  }
}

async function loadBullmqWithDead({ redis }) {
  await loadBullmq(redis, 2 * JOBS);
  const dead = await redis.zrange('bull:mail:delayed', JOBS, -1);
  for (let start = 0; start < JOBS; start += 1000) {
    const ids = dead.slice(start, start + 1000);
    await redis
      .multi()
      .zrem('bull:mail:delayed', ids)
      .zadd(
        'bull:mail:failed',
        ids.flatMap((id) => [id, id]),
      )
      .exec();
  }
}

const [PENDING, DEAD, DISCARDED] = ['retrying', 'dead', 'discarded'].map((state) => ({ filter: { state } }));
/** Each trial runs one sequence on fresh data. Every step finds all the jobs where the step before left them. */
const SEQUENCES = [
  {
    reschedule: { action: 'reschedule', ...PENDING, dueAt: LATER + 86_400, spreadMs: 600_000 },
    discard: { action: 'discard', ...PENDING },
    restore: { action: 'restore', ...DISCARDED },
    'queue now': { action: 'queue-now', ...PENDING },
    'queue dead jobs': { action: 'queue-now', ...DEAD },
  },
  {
    'discard dead jobs': { action: 'discard', ...DEAD },
    'delete copies': { action: 'discard', ...DISCARDED, permanent: true },
    'discard permanently': { action: 'discard', ...PENDING, permanent: true },
  },
];

async function trial(command, load, sequence, record) {
  await inWorld(async (world) => {
    await load(world);
    const board = await world.board(command);
    record('first read', (await firstRead(board, '?state=retrying,dead')).complete);
    const reads = {
      page: () => http(`${board.url}/api/jobs`),
      search: (round) => http(`${board.url}/api/jobs?q=order-${round}`),
    };
    for (const [name, took] of Object.entries(await sideBySide(reads, 40))) record(name, took);
    for (const [name, request] of Object.entries(sequence)) {
      await firstRead(board, `?state=${request.filter.state}`);
      record(name, await operate(board, request, JOBS));
    }
  });
}

export async function compare(otherCheckout) {
  if (!otherCheckout) throw new Error('Name another checkout that has been built.');
  const commands = ['.', otherCheckout].map((folder) => [
    process.execPath,
    resolve(folder, 'dist/cli/main.cjs'),
  ]);
  for (const [library, load] of Object.entries({ Resque: loadResque, BullMQ: loadBullmqWithDead })) {
    const times = {};
    for (let round = 0; round < TRIALS; round++) {
      console.error(`${library}: trial ${round + 1} of ${TRIALS}`);
      for (const sequence of SEQUENCES) {
        for (const side of round % 2 ? [1, 0] : [0, 1]) {
          await trial(commands[side], load, sequence, (name, took) =>
            (times[name] ??= [[], []])[side].push(took),
          );
        }
      }
    }
    for (const [name, [ours, theirs]] of Object.entries(times))
      reportRatio(`${library}: ${name}`, median(ours), median(theirs), MOST);
  }
}
