// Operators act on the jobs nearest the scheduler while it queues them. SEED changes their choices.
import { expect, test } from 'vitest';
import { DEAD, DISCARDED, numberOf, range, startWithRetryboard } from './app';

const SEED = Number(process.env.SEED ?? 1);
const [RETRYING, DEAD_JOBS, OPERATORS] = [450, 60, 3];
const SPREAD_MS = 10_000;
/** Moves that keep spoiling the scheduler's batch would otherwise keep the race from ending. */
const MOST_TURNS = 36;

/** Each operator has its own, so that its choices do not depend on the others' speed. */
function randomFrom(seed: number) {
  let state = seed;
  return (below: number) => (state = (state * 48_271) % 2_147_483_647) % below;
}

/** What each operator does in turn, so that even a short race sees them all. */
const MOVES = [
  ['retrying', 'queue-now'],
  ['retrying', 'discard', 'restore'],
  ['dead', 'queue-now'],
  ['retrying', 'reschedule'],
  ['dead', 'discard', 'restore'],
  ['retrying', 'discard'],
  ['dead', 'discard'],
  ['retrying', 'discard', 'purge'],
  ['dead', 'discard', 'purge'],
];

/** Acts while jobs are pending, and notes in `ledger` what Retryboard said that it did. */
async function operate(app, operator: number, ledger) {
  const random = randomFrom(SEED * OPERATORS + operator);
  const isOver = async () => (await app.keys('delayed_queue_schedule')).length === 0;

  async function act(state: string, action: string, target, more = {}) {
    const operation = await app.act(action, target, more);
    expect(operation).toMatchObject({ status: 'done', error: null });
    if (operation.done > 0) ledger.seen.add(`${action} ${state}`);
    if (operation.skippedBy.due) ledger.seen.add('due');
    return operation;
  }

  let move = operator * OPERATORS;
  for (let turn = 0; turn < MOST_TURNS && !(await isOver()); turn++) {
    // A move follows the scheduler's hook, and so tends to fall between its read of a list and its trim.
    const hooks = app.hooks().length;
    await expect.poll(async () => app.hooks().length > hooks + 4 || isOver()).toBe(true);

    const [state, action, sequel] = MOVES[move++ % MOVES.length];
    const now = Math.floor(Date.now() / 1000);
    // One job from the list that is being drained, and others from either side of the scheduler's reach.
    const windows = state === 'dead' ? [{}] : [{}, { from: now + random(4) }, { from: now + 4 }];
    const picked = new Map();
    for (const window of windows) {
      const jobs = await app.jobs({ ...(state === 'dead' && DEAD), ...window, limit: 40 });
      const job = jobs[random(jobs.length || 1)];
      if (job) picked.set(job.id, job);
    }
    if (picked.size === 0) continue;

    const more = action === 'reschedule' ? { dueAt: now + random(5) - 1 } : {};
    const { id, done } = await act(state, action, [...picked.values()], more);
    // On a slow machine the scheduler can take all the jobs first, and the race may end before this move's next turn.
    if (done === 0 && !ledger.seen.has(`${sequel ?? action} ${state}`)) move--;
    if (action !== 'discard' || done === 0) continue;
    const copies = await app.listed(done, { ...DISCARDED, operation: id });
    if (sequel) expect(await act(state, sequel, { ...DISCARDED, operation: id })).toMatchObject({ done });
    if (sequel !== 'restore') (sequel ? ledger.purged : ledger.discarded).push(...copies.map(numberOf));
  }
}

test.each([
  { setup: 'a plain namespace', namespace: 'resque', lockPrefix: '' },
  { setup: 'a nested namespace', namespace: 'shop:resque', lockPrefix: '' },
  { setup: 'a lock prefix', namespace: 'resque', lockPrefix: 'blue' },
])(`with $setup, each job runs once or is discarded (seed ${SEED})`, async ({ namespace, lockPrefix }) => {
  const app = await startWithRetryboard({ namespace });
  // A retrying job has failed once if its number is odd, and else twice.
  const nextAttemptOf = (number: number) => (number >= RETRYING ? 0 : 2 - (number % 2));
  await app.ruby(`
    ${DEAD_JOBS}.times { |n| Resque.enqueue(Flaky, ${RETRYING} + n) }; run_all
    0.step(${RETRYING - 1}, 2) { |n| Resque.enqueue(Flaky, n) }; work; run_delayed
    1.step(${RETRYING - 1}, 2) { |n| Resque.enqueue(Flaky, n) }; work`);
  app.endOutage();
  await Promise.all([app.startScheduler({ hookMs: 10, lockPrefix }), app.startWorker(), app.startWorker()]);

  // The jobs get their times last, so that a slow start cannot use up the race.
  const dueAt = Math.floor(Date.now() / 1000) + 3;
  expect(await app.act('reschedule', {}, { dueAt, spreadMs: SPREAD_MS })).toMatchObject({ done: RETRYING });
  const ledger = { discarded: [], purged: [], seen: new Set() };
  await Promise.all(range(OPERATORS).map((operator) => operate(app, operator, ledger)));
  await app.drained();
  await app.act('queue-now', DEAD);
  await app.stopWorkers();

  const removed = new Set([...ledger.discarded, ...ledger.purged]);
  const runs = app.runs().filter(({ failed }) => !failed);
  const ran = app.succeeded();
  const failureKeys = await app.keys('failure-*');
  const recorded = (await app.redis.mget(failureKeys)).map((text) => JSON.parse(text).payload.args[0]);
  const faults = {
    lost: range(RETRYING + DEAD_JOBS).filter((number) => !ran.includes(number) && !removed.has(number)),
    doubled: ran.filter((number, i) => number === ran[i - 1]),
    ranThoughDiscarded: ran.filter((number) => removed.has(number)),
    wrongAttempt: runs.filter(({ args, attempt }) => attempt !== nextAttemptOf(args[0])),
    leftoverKeys: await app.leftovers(),
    leftoverFailures: recorded.filter((number) => removed.has(number)),
  };
  expect(Object.entries(faults).filter(([, found]) => found.length > 0)).toEqual([]);

  const copies = await app.listed(ledger.discarded.length, DISCARDED);
  expect(copies.map(numberOf).sort()).toEqual(ledger.discarded.sort());
  // A race in which some action never took effect, or never met the scheduler, proves nothing.
  const moves = MOVES.flatMap(([state, ...actions]) => actions.map((action) => `${action} ${state}`));
  expect(ledger.seen).toEqual(new Set([...moves, 'due']));
});
