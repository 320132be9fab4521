import { expect, test } from 'vitest';
import { seededRandom } from '../backoff/simulation';
import { APPLICATIONS, numberOf, range, sorted } from '../testing/applications';
import { startRelay } from '../testing/relay';
import { openBoard, startWithRuntime } from '../testing/servers';

const JOBS = Number(process.env.FAULT_JOBS ?? 1500);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const ROUNDS = 12;

test(
  `each of ${JOBS} jobs ends in one place despite kills, cut replies and flushed scripts`,
  { timeout: 600_000 },
  async () => {
    const { redis, port, runtime, act } = await startWithRuntime();
    const apps = [APPLICATIONS['resque-retry'](port, redis), APPLICATIONS['BullMQ 6'](port)];
    await Promise.all(apps.map((app, i) => app.retry(range(JOBS / 2, (i * JOBS) / 2))));
    const runs = await Promise.all(apps.map((app) => app.run()));

    async function everyJob(state) {
      await runtime.catalog.discover(runtime.catalog.servers);
      await runtime.catalog.readNow(['pending', 'discarded'], [...runtime.catalog.sources.values()]);
      return (await runtime.lists.jobs({ state }, { limit: JOBS * 2 })).items;
    }
    await act('reschedule', {}, { dueAt: Date.now() / 1000 + 3600, spreadMs: 20_000 });

    const [random, faultRandom] = [seededRandom(SEED), seededRandom(SEED + 1)];
    let onBatch = () => {};
    const relay = await startRelay(port, (request) => {
      if (!request.includes('retryboard:receipt')) return false;
      onBatch();
      if (faultRandom() < 0.1) void redis.script('FLUSH');
      return faultRandom() < 0.08;
    });
    const boards = await Promise.all([openBoard(relay.url), openBoard(relay.url)]);
    let kills = 0;

    for (const round of range(ROUNDS)) {
      const [pending, discarded] = [await everyJob('retrying'), await everyJob('discarded')];
      const some = (jobs, share) => jobs.filter(() => random() < share).map(({ id }) => id);
      const requests = [
        { action: 'queue-now', ids: some(pending, 0.06) },
        { action: 'discard', ids: some(pending, 0.15) },
        { action: 'reschedule', ids: some(pending, 0.04), dueAt: Date.now() / 1000, spreadMs: 2000 },
        { action: 'reschedule', ids: some(pending, 0.3), dueAt: Date.now() / 1000 + 3600, spreadMs: 20_000 },
        { action: 'restore', ids: some(discarded, 0.4) },
      ].filter(({ ids }) => ids.length > 0);

      let batchesLeft = round % 3 === 1 ? 8 + Math.floor(random() * 15) : Infinity;
      let killed;
      onBatch = () => {
        if (batchesLeft-- === 0) killed = boards[round % 2].stop('SIGKILL');
      };
      // Both instances get every request, as from two operators with the same screen.
      await Promise.allSettled(
        boards.flatMap((board) => requests.map((request) => board.post('/api/operations', request))),
      );
      onBatch = () => {};
      if (killed) {
        kills++;
        await killed;
        boards[round % 2] = await openBoard(relay.url);
      }
    }

    const isRunning = async () =>
      (await runtime.operations.list({ limit: 1000 })).items.some(({ status }) => status === 'running');
    await expect.poll(isRunning, { timeout: 120_000 }).toBe(false);
    // A copy that was made twice may still be on its way to a worker, so everything due must have run before the count.
    const isQuiet = async () =>
      (await everyJob('retrying')).every(({ dueAt }) => Date.parse(dueAt) > Date.now() + 600_000) &&
      (await redis.exists('resque:queue:mail', 'bull:mail:wait', 'bull:mail:active')) === 0;
    await expect.poll(isQuiet, { timeout: 120_000 }).toBe(true);

    const [pending, discarded] = [
      await everyJob('retrying,scheduled,unreadable'),
      await everyJob('discarded'),
    ];
    await expect
      .poll(() => sorted([...runs.flat(), ...[...pending, ...discarded].map(numberOf)]))
      .toEqual(range(JOBS));
    const tally = {
      run: runs.flat().length,
      pending: pending.length,
      discarded: discarded.length,
      kills,
      cuts: relay.cuts,
    };
    console.log(tally);
    expect(Math.min(...Object.values(tally))).toBeGreaterThan(0);
    expect(pending.filter(({ failures, error }) => failures !== 1 || !error)).toEqual([]);
  },
);
