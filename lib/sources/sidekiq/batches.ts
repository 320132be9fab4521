import type { Area } from '../../contract/filter';
import type { BatchResult, Outcome, Step, Task } from '../adapter';
import { type BatchWriter, persistently, warningIn } from '../shared/batch';
import type { SidekiqAction } from './actions';
import { digestIn, type JobEntry } from './entry';
import { markOf } from './fates';
import type { RangeMirror } from './range-mirror';

/** A script finds a job among this many with its score. Where there are more, it is sent the job's bytes. */
const MOST_TIES = 8;

interface Work {
  action: SidekiqAction;
  area: Area;
  mirror: RangeMirror;
  writer: BatchWriter;
  step: Step;
}

/** Acts on jobs of one set. */
export async function* actOnSet(
  { action, area, mirror, writer, step }: Work,
  given: Task<JobEntry>[],
): AsyncGenerator<BatchResult> {
  const tasks = given.toSorted((a, b) => a.entry.score - b.entry.score);
  /** The members of the jobs up to `readUpTo` that a script cannot find. */
  const members = new Map<JobEntry, Buffer | undefined>();
  let readUpTo = 0;

  async function readMembersAt(start: number, score: number) {
    const entries: JobEntry[] = [];
    for (let task; (task = tasks[start + entries.length])?.entry.score === score;)
      if (task) entries.push(task.entry);
    const found = await persistently(() => mirror.bytesOf(entries));
    for (const entry of entries) members.set(entry, found.get(entry));
    readUpTo = start + entries.length;
  }

  for (let next = 0; next < tasks.length;) {
    const [outcomes, sent, jobs]: [Outcome[], JobEntry[], object[]] = [[], [], []];
    for (let bytes = 0, task; writer.hasRoom(sent.length, bytes) && (task = tasks[next]); next++) {
      const { entry } = task;
      if (next >= readUpTo && (action.readsMember || mirror.isCrowded(entry.score, MOST_TIES)))
        await readMembersAt(next, entry.score);
      const member = members.get(entry);
      const obstacle = members.delete(entry) && !member ? 'gone' : action.obstacle?.(entry, member);
      if (obstacle) {
        outcomes.push(obstacle);
        continue;
      }
      sent.push(entry);
      bytes += entry.size;
      const place = {
        score: String(entry.score),
        digest: digestIn(entry.key),
        bytes: member?.toString('latin1'),
      };
      jobs.push(Object.assign(place, action.fieldsOf?.(task, area, member)));
    }

    const answers =
      sent.length === 0
        ? []
        : await writer
            .write(Buffer.from(JSON.stringify(jobs), 'latin1'), sent.length)
            .catch((error: unknown) => {
              // The batch may have run unheard.
              for (const { score } of sent) mirror.distrust(score);
              throw error;
            });
    const [warnings, marks, wantsMarks]: [string[], unknown[], boolean] = [
      [],
      [],
      step.wantsMarks?.() ?? false,
    ];
    sent.forEach((entry, i) => {
      const [answer = 'gone'] = [answers[i]];
      const warning = warningIn(answer);
      if (warning) warnings.push(warning);
      outcomes.push(warning ? 'done' : answer);
      if (answer === 'gone') mirror.distrust(entry.score);
      if (outcomes.at(-1) === 'done' || answer === 'gone') mirror.taken(entry);
      if (outcomes.at(-1) === 'done' && wantsMarks) marks.push(markOf(entry));
    });
    yield { outcomes, warnings, marks };
  }
}
