import { setImmediate as nextTurn } from 'node:timers/promises';

/** A clock that moves only when told to. */
export function manualClock() {
  let now = 1_000_000;
  const timers = new Set<{ at: number; call(): void }>();
  return {
    now: () => now,
    after(ms: number, call: () => void) {
      const timer = { at: now + ms, call };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    timers,
    /** Runs each timer at its time, and lets the promises that it settles run before the next. */
    async advance(ms: number) {
      const end = now + ms;
      for (;;) {
        await nextTurn();
        const [timer] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        now = timer?.at ?? end;
        if (!timer) return;
        timers.delete(timer);
        timer.call();
      }
    },
  };
}
