/** The bundled text of a file of `src/` whose name ends in `-thread.ts`. */
declare module '#threads/*' {
  export const code: string;
}

/** `src/kernel/` as WebAssembly, in Base64. */
declare module '#kernel' {
  export const code: string;
}
