/** The bundled text of a file of `src/` whose name ends in `-thread.ts`. */
declare module '#threads/*' {
  const code: string;
  export default code;
}
