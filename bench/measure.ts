import { Agent, request } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';

const agent = new Agent({ keepAlive: true });

/** Lighter than fetch, whose own cost would hide a difference of a millisecond. */
export const http = (url, method = 'GET', body = undefined) =>
  new Promise((resolve, reject) => {
    const sent = request(
      url,
      { agent, method, headers: body && { 'content-type': 'application/json' } },
      (reply) => {
        const chunks = [];
        reply
          .on('data', (chunk) => chunks.push(chunk))
          .on('end', () => {
            const text = Buffer.concat(chunks).toString();
            if (reply.statusCode >= 400) reject(new Error(`${url}: ${reply.statusCode} ${text}`));
            else resolve(text && JSON.parse(text));
          });
      },
    );
    sent.on('error', reject).end(body && JSON.stringify(body));
  });

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Runs the named pieces of work in turn, so that a noisy moment hits them alike, and gives each one's median. */
export async function sideBySide(works, rounds, warmUps = Math.ceil(rounds / 2)) {
  const times = Object.fromEntries(Object.keys(works).map((name) => [name, []]));
  for (let round = 0; round < warmUps + rounds; round++) {
    for (const [name, work] of Object.entries(works)) times[name].push(await timed(() => work(round)));
  }
  return Object.fromEntries(Object.entries(times).map(([name, all]) => [name, median(all.slice(warmUps))]));
}

/** Repeats trials that each set themselves up and give named figures; the medians. */
export async function trials(count, trial) {
  const results = [];
  for (let i = 0; i < count; i++) results.push(await trial());
  return Object.fromEntries(
    Object.keys(results[0]).map((name) => [name, median(results.map((result) => result[name]))]),
  );
}

export async function firstRead(board, query = '') {
  const start = performance.now();
  let firstRows;
  for (;;) {
    const page = await http(`${board.url}/api/jobs${query}`);
    if (page.items.length > 0) firstRows ??= performance.now() - start;
    if (page.complete) return { firstRows, complete: performance.now() - start, total: page.total };
    await pause(20);
  }
}

/** The time from the request until the operation is over. */
export const operate = (board, body, count) =>
  timed(async () => {
    let operation = await http(`${board.url}/api/operations`, 'POST', body);
    while (operation.status === 'running') {
      await pause(20);
      operation = await http(`${board.url}/api/operations/${operation.id}`);
    }
    if (operation.done !== count) throw new Error(`Expected ${count} done: ${JSON.stringify(operation)}`);
  });

export const ms = (value) =>
  value >= 1000 ? `${(value / 1000).toFixed(2)} s` : `${value.toFixed(value < 20 ? 1 : 0)} ms`;

export const report = (work, figure, baseline, target, isMet) =>
  console.log(
    `| ${work} | ${figure} | ${baseline} | ${target} | ${isMet === undefined ? '' : isMet ? 'yes' : '**no**'} |`,
  );

export const reportRatio = (work, ours, baseline, most) =>
  report(
    work,
    `${ms(ours)} (${(ours / baseline).toFixed(2)} ×)`,
    ms(baseline),
    `${most} ×`,
    ours <= baseline * most,
  );

export function reportSlowest(work, { command, took, overLimit, fixedCall }) {
  report(
    `Slowest Redis call, ${work}`,
    took ? `${ms(took)} (${command}); ${overLimit} over` : 'under 2 ms',
    fixedCall ? `A 1 ms call took up to ${ms(fixedCall)}` : '',
    '25 ms',
    took < 25,
  );
}
