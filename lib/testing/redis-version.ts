import { execFileSync } from 'node:child_process';
import { redisProgram } from '../demo/programs';

const { path, env } = await redisProgram();

/** It has neither `cluster-port` nor read-only key patterns, with which some tests set their scene. */
export const IS_REDIS_6 = / v=6\./.test(execFileSync(path, ['--version'], { env }).toString());
