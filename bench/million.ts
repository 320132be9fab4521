import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { LATER, loadStorm } from '../lib/testing/seed';
import { addLast, DISCARDED } from './actions';
import {
  firstRead,
  http,
  median,
  ms,
  operate,
  report,
  reportRatio,
  reportSlowest,
  sideBySide,
  timed,
} from './measure';
import { scansOf } from './reads';
import { inWorld, JOBS } from './world';

const peakMegabytes = (pid) =>
  Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

const TEN_JOBS = { 'queue-now': {}, reschedule: { dueAt: LATER + 200_000 }, discard: {} };

/** Each action on ten jobs that are named by their ids; the median of five. */
async function actOnTen(board) {
  const times = {};
  for (const [action, more] of Object.entries(TEN_JOBS)) {
    const rounds = [];
    for (let round = 0; round < 5; round++) {
      const ids = (await http(`${board.url}/api/jobs?limit=10`)).items.map(({ id }) => id);
      rounds.push(await operate(board, { action, ids, ...more }, 10));
    }
    times[action] = median(rounds);
  }
  return times;
}

const measure = (jobs, timestamps) =>
  inWorld(async (world) => {
    await loadStorm(world.port, jobs - DISCARDED, timestamps);
    await addLast(world.redis, LATER);
    const board = await world.board();
    const stopFixedCalls = world.timeFixedCalls();
    let [isOver, health] = [false, 0];
    const watching = (async () => {
      for (; !isOver; await pause(100))
        health = Math.max(health, await timed(() => http(`${board.url}/api/health`)));
    })();

    const { complete, total } = await firstRead(board);
    if (total !== jobs) throw new Error(`Read ${total} of ${jobs} jobs`);
    const { page } = await sideBySide({ page: () => http(`${board.url}/api/jobs`) }, 600);
    const scans = await sideBySide(scansOf(board), 10);
    const discard = await operate(board, { action: 'discard', filter: { name: 'Last' } }, DISCARDED);
    isOver = true;
    await Promise.all([watching, stopFixedCalls()]);
    return {
      page,
      rest: { 'first read': complete, ...scans },
      discard,
      ten: await actOnTen(board),
      health,
      megabytes: peakMegabytes(board.pid),
      slowest: await world.slowest(),
    };
  });

/** The baseline here is Retryboard itself, with a tenth of the jobs. */
export async function million() {
  for (const [shape, timestamps, fewerTimestamps] of [
    ['over 86,400 timestamps', 86_400, 3600],
    ['at one timestamp', 1, 1],
  ]) {
    const small = await measure(JOBS, fewerTimestamps);
    const large = await measure(10 * JOBS, timestamps);
    const title = `1,000,000 ${shape}`;
    reportRatio(`${title}: page`, large.page, small.page, 1.25);
    for (const [name, took] of Object.entries(large.rest))
      reportRatio(`${title}: ${name}`, took, small.rest[name], 12);
    reportRatio(`${title}: discard of 20,000`, large.discard, small.discard, 2);
    const few = await inWorld(async (world) => {
      await loadStorm(world.port, 1000, Math.min(timestamps, 100));
      return actOnTen(await world.readBoard());
    });
    for (const [action, took] of Object.entries(large.ten))
      reportRatio(`${title}: ${action} of 10 by id, against among 1,000`, took, few[action], 3);
    report(
      `${title}: peak resident memory`,
      `${large.megabytes.toFixed(0)} MB`,
      '',
      '800 MB',
      large.megabytes < 800,
    );
    report(`${title}: slowest health reply`, ms(large.health), '', '2 s', large.health < 2000);
    reportSlowest(title, large.slowest);
  }
}
