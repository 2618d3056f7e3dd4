/** What the kernel and its host must agree on. Both compile this file and `characters.ts`, so neither may import anything. */

/** Of a text. A missing number is NaN. The constants of hot loops are enums, because the bundler puts their values in place. */
export enum Start {
  Missing = -1,
}

/** A key is its size in bytes, a number for its table to use, and its content, in whole units. A number takes one unit. */
export enum Key {
  Unit = 8,
  Size = 0,
  Number = 4,
  Content = Unit,
  /** UTF-8 has neither byte. One or more of the first end a text, and the second starts the unit of a missing one. */
  Padding = 0xff,
  NoText = 0xfe,
}

/** The addresses that describe a column of keys: of its numbers or its texts' starts, and of their ends. */
export enum KeyColumn {
  Values = 0,
  Ends = 1,
  Fields = 2,
  NoEnds = -1,
}

/** What a kind has in common. From 0 up it is a day, and the number is the hour of its first cell. */
export enum Likeness {
  Value = -1,
  Pattern = -2,
}

/** What becomes of the cells of a kind. */
export enum Fate {
  Misfit = 0,
  Missing = 1,
  Kept = 2,
  Rewritten = 3,
  LocalDay = 4,
  ZonedDay = 5,
}

/** In `2024-03-31T01:30:00.000Z`. */
export enum Place {
  Clock = 10,
  Hour = 11,
  Minute = 14,
  Second = 17,
  Fraction = 19,
}

/** Where a total's label may have some three bytes. */
export enum Edge {
  Start = 1,
  End = 2,
}

/** In a column that SQLite has joined. Integers have commas between them, which is quicker. */
export enum Joined {
  Between = 0xfe,
  Missing = 0xff,
}

/** Of a table's pages, as https://sqlite.org/fileformat2.html lays them out. */
export enum PageKind {
  Interior = 5,
  Leaf = 13,
}

/** Places in a page's header. */
export enum Page {
  CellCount = 3,
  Content = 5,
  LeafCells = 8,
  LastChild = LeafCells,
  InteriorCells = 12,
}

/** The types of a record's fields. Those from 1 to 5 are shorter integers, and a text adds twice its length. */
export enum Serial {
  Null = 0,
  Long = 6,
  Real = 7,
  Zero = 8,
  One = 9,
  Blob = 12,
  Text = 13,
}

/** What is wanted of a record's field. */
export enum Wanted {
  Nothing = 0,
  Integer = 1,
  Real = 2,
  Text = 3,
  Time = 4,
}
