// Installs and builds what is missing, then runs the command in this same process, so that signals reach it.
await import('./build.mjs');

const development = process.argv.indexOf('--development');
if (development >= 0) {
  process.argv.splice(development, 1);
  process.env.RETRYBOARD_DEVELOPMENT = '1';
}
await import('../dist/cli/main.cjs');
