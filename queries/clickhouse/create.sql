select
  "key",
  "value",
  toFloat64("value" - "value_min") / coalesce(nullif("value_max" - "value_min", 0), 1) as "norm_value"
from (
  select
    "key",
    "value",
    "row_order",
    ifNull("key", '') as "match"
  from (
    select
      cast(_keyfold_cells[1] as Nullable(String)) as "key",
      accurateCast(_keyfold_cells[2], 'Nullable(Int64)') as "value",
      _keyfold_place as "row_order"
    from (
      select JSONExtract(concat({p1:String}), 'Array(Array(Nullable(String)))') as _keyfold_rows
    ) as elements array join _keyfold_rows as _keyfold_cells,
    arrayEnumerate(_keyfold_rows) as _keyfold_place
  ) as "input"
) as "left_side"
global all left join (
  select
    "value_min",
    "value_max",
    ifNull("key", '') as "match"
  from (
    select
      "key",
      min("value") as "value_min",
      max("value") as "value_max"
    from (
      select
        cast(_keyfold_cells[1] as Nullable(String)) as "key",
        accurateCast(_keyfold_cells[2], 'Nullable(Int64)') as "value",
        _keyfold_place as "row_order"
      from (
        select JSONExtract(concat({p2:String}), 'Array(Array(Nullable(String)))') as _keyfold_rows
      ) as elements array join _keyfold_rows as _keyfold_cells,
      arrayEnumerate(_keyfold_rows) as _keyfold_place
    ) as "input"
    group by "key"
  ) as "bounds"
) as "right_side" using ("match")
order by "row_order"
settings join_use_nulls = 1;
-- p1 = '[["foo","1"],["bar","5"],["foo","5"],["bar","9"],["bar","2"]]'
-- p2 = '[["foo","1"],["bar","5"],["foo","5"],["bar","9"],["bar","2"]]'
