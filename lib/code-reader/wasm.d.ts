/** The build gives a module's bytes, in Base64. */
declare module '*.wasm' {
  const base64: string;
  export default base64;
}
