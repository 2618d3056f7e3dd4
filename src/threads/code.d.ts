/** The bundled text of a file of `src/` whose name ends in `-thread.ts`. */
declare module '#threads/*' {
  const code: string;
  export default code;
}

/** `src/kernel/` as WebAssembly, in Base64. */
declare module '#kernel' {
  const code: string;
  export default code;
}
