/** The build gives a script's text, with the files that it requires included: see scripts/lua.mjs. */
declare module '*.lua' {
  const source: string;
  export default source;
}
