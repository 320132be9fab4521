import { useEffect, useState } from 'react';
import type { Tasks } from './thread.worker';

const TYPING_PAUSE_MS = 200;

/** Simulates in a thread of its own, which is ended as soon as its input is out of date. */
export function useThread<Task extends keyof Tasks>(task: Task, args: Parameters<Tasks[Task]> | undefined) {
  type Result = ReturnType<Tasks[Task]>;
  const input = args && JSON.stringify({ task, args });
  const [answer, setAnswer] = useState<{ input: string; result?: Result }>();
  useEffect(() => {
    if (!input) return;
    let worker: Worker | undefined;
    const timer = setTimeout(() => {
      worker = new Worker(new URL('./thread.worker.ts', import.meta.url));
      worker.onmessage = ({ data }: MessageEvent<Result>) => setAnswer({ input, result: data });
      worker.onerror = () => setAnswer({ input });
      worker.postMessage(JSON.parse(input));
    }, TYPING_PAUSE_MS);
    return () => {
      clearTimeout(timer);
      worker?.terminate();
    };
  }, [input]);
  return { result: input ? answer?.result : undefined, isBusy: Boolean(input) && answer?.input !== input };
}
