/** `build.mjs` bundles these libraries, since they are ES modules only, or far larger than the parts in use. */
declare module '#vendor/plotting' {
  export { scaleLinear, scaleUtc } from 'd3-scale';
  export { line } from 'd3-shape';
}

declare module '#vendor/zip' {
  export { Zip, ZipDeflate } from 'fflate';
}

declare module '#vendor/parquet' {
  export { ByteWriter, ParquetWriter } from 'hyparquet-writer';
}

declare module '#vendor/unparquet' {
  export { decompress as unzstd } from 'fzstd';
  export { parquetMetadata, parquetSchema } from 'hyparquet';
  export { parquetHeader } from 'hyparquet/src/column.js';
  export { snappyUncompressor } from 'hysnappy';
}

declare module '#vendor/regexp' {
  export { RE2JS } from 're2js';
}
