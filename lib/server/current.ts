import type { Runtime } from './runtime';

// The command creates the runtime, and Next's separately bundled routes and pages find it here.
const shared = globalThis as { retryboardRuntime?: Runtime };

export function shareRuntime(runtime: Runtime): void {
  shared.retryboardRuntime = runtime;
}

export function currentRuntime(): Runtime {
  if (!shared.retryboardRuntime)
    throw new Error('Start Retryboard with its own command: npm start, or npm run dev.');
  return shared.retryboardRuntime;
}
