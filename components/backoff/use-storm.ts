import { useEffect, useState } from 'react';
import type { Storm } from '@/lib/backoff/simulation';
import type { Schedule } from '@/lib/backoff/dialects/registry';
import type { StormComparison } from '@/lib/client/configurator/storm-series';

const TYPING_PAUSE_MS = 200;

/** Simulates in a thread of its own, which is ended as soon as its input is out of date. */
export function useStorm(schedule: Schedule | undefined, storm: Storm | undefined) {
  const input = schedule && storm && JSON.stringify({ schedule, storm });
  const [result, setResult] = useState<{ input: string; comparison?: StormComparison }>();
  useEffect(() => {
    if (!input) return;
    let worker: Worker | undefined;
    const timer = setTimeout(() => {
      worker = new Worker(new URL('./storm.worker.ts', import.meta.url));
      worker.onmessage = ({ data }: MessageEvent<StormComparison>) => setResult({ input, comparison: data });
      worker.onerror = () => setResult({ input });
      worker.postMessage(JSON.parse(input));
    }, TYPING_PAUSE_MS);
    return () => {
      clearTimeout(timer);
      worker?.terminate();
    };
  }, [input]);
  return {
    comparison: input ? result?.comparison : undefined,
    isBusy: Boolean(input) && result?.input !== input,
  };
}
