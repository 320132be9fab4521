import type { Random, Warning } from './types';

/** Waits and totals stop growing here, so that they stay exact integers. */
export const LONGEST_MS = Number.MAX_SAFE_INTEGER;

/** NaN only arises from 0 × Infinity, where the true product is 0. */
export const bounded = (ms: number): number => (Number.isNaN(ms) ? 0 : Math.min(ms, LONGEST_MS));

export const wholeSeconds = (ms: number): number => Math.floor(ms / 1000) * 1000;

export const integerBetween = (least: number, greatest: number, random: Random): number =>
  Math.min(greatest, least + Math.floor(random() * (greatest - least + 1)));

/** Keeps the warnings whose condition holds. */
export const applicable = (...candidates: [holds: boolean, code: string, message: string][]): Warning[] =>
  candidates.filter(([holds]) => holds).map(([, code, message]) => ({ code, message }));

export const noJitter = (cure: string): string =>
  `There is no jitter, so jobs that fail together all come back together. ${cure}`;

/** Of a list, the entry for this retry, with the last one repeating. */
export const nthWait = (waits: number | number[], retry: number): number =>
  typeof waits === 'number' ? waits : (waits[Math.min(retry, waits.length) - 1] ?? 0);
