export { drawDelay, parseSchedule, plan, preview } from './calculator';
export { judgeOutage, type OutageVerdict } from './outage';
export type * from './types';
