/** The kernel and its host both compile this file and `characters.ts`, so neither file may import anything. */

/** Marks a missing text, as NaN marks a missing number. Constants here are enums so that the bundler inlines them. */
export enum Start {
  Missing = -1,
}

/** A key has its size in bytes, a number for its table's use, and its content in whole units. A number is one unit. */
export enum Key {
  Unit = 8,
  Size = 0,
  Number = 4,
  Content = Unit,
  /** UTF-8 has neither byte. `Padding` ends a text, and `NoText` starts the unit of a missing text. */
  Padding = 0xff,
  NoText = 0xfe,
}

/** A key column is described by two addresses: that of its numbers or text starts, and that of its text ends. */
export enum KeyColumn {
  Values = 0,
  Ends = 1,
  Fields = 2,
  NoEnds = -1,
}

/** What the cells of a class share. A value from 0 up means a day, and is the hour of the first cell. */
export enum ClassBy {
  Value = -1,
  Pattern = -2,
}

/** What happens to the cells of a class. */
export enum Outcome {
  Violation = 0,
  Missing = 1,
  Kept = 2,
  Rewritten = 3,
  LocalDay = 4,
  ZonedDay = 5,
}

/** Offsets in a timestamp such as `2024-03-31T01:30:00.000Z`. */
export enum TimeOffset {
  Clock = 10,
  Hour = 11,
  Minute = 14,
  Second = 17,
  Fraction = 19,
}

/** Flags for the places in a total's label at which a three-byte sequence can occur. */
export enum Edge {
  Start = 1,
  End = 2,
  /** This is one byte after the start. */
  Second = 4,
}

/** Marker bytes in a column that SQLite has concatenated. Integers are separated by commas, which is faster. */
export enum Concatenated {
  Between = 0xfe,
  Missing = 0xff,
}

/** The types of table b-tree pages, from https://sqlite.org/fileformat2.html. */
export enum PageKind {
  Interior = 5,
  Leaf = 13,
}

/** Offsets in a page's header. */
export enum Page {
  CellCount = 3,
  Content = 5,
  LeafCells = 8,
  LastChild = LeafCells,
  InteriorCells = 12,
}

/** The serial types of a record's fields. Types 1 to 5 are shorter integers, and a text adds twice its length. */
export enum Serial {
  Null = 0,
  Long = 6,
  Real = 7,
  Zero = 8,
  One = 9,
  Blob = 12,
  Text = 13,
}

/** The type to read a record's field as. */
export enum FieldType {
  Nothing = 0,
  Integer = 1,
  Real = 2,
  Text = 3,
  Time = 4,
}
