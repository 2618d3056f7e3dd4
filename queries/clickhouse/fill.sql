select
  "size",
  "count"
from (
  select
    "size",
    "count",
    0 as "member",
    row_number() over (order by "size") as "row_order"
  from (
    select
      "size",
      toInt64(count(*)) as "count"
    from (
      select "units" - ("units" % {p1:Int64} + {p2:Int64}) % {p3:Int64} as "size"
      from "sales"
      where "units" < {p4:Int64} or "units" >= {p5:Int64}
    ) as "derived"
    group by "size"
  ) as "grouped"
  union all
  select
    "derived_3"."size",
    "derived_3"."count",
    1 as "member",
    row_number() over (order by "derived_3"."row_order") as "row_order"
  from (
    select
      "size",
      {p6:Int64} as "count",
      "row_order"
    from (
      select
        "size",
        "row_order",
        ifNull("size", 0) as "match"
      from (
        select
          accurateCast(toInt128("first") + accurateCast(toInt128(accurateCast(toInt128(toInt64(_keyfold_copy)) - {p7:Int64}, 'Nullable(Int64)')) * {p8:Int64}, 'Nullable(Int64)'), 'Nullable(Int64)') as "size",
          toInt64(_keyfold_copy) as "row_order"
        from (
          select
            min("size") as "first",
            accurateCast(toInt128(accurateCast(trunc(arrayMap(real -> if(isNaN(real), null, real + 0), [cast(accurateCast(toInt128(max("size")) - min("size"), 'Nullable(Int64)') as Nullable(Float64)) / nullif({p9:Int64}, 0)])[1]), 'Nullable(Int64)')) + {p10:Int64}, 'Nullable(Int64)') as "steps"
          from (
            select
              "size",
              toInt64(count(*)) as "count"
            from (
              select "units" - ("units" % {p11:Int64} + {p12:Int64}) % {p13:Int64} as "size"
              from "sales"
              where "units" < {p14:Int64} or "units" >= {p15:Int64}
            ) as "derived"
            group by "size"
          ) as "grouped"
          having count(*) > 0
        ) as "grouped_2"
        array join range(1, ifNull("steps", 0) + 1) as _keyfold_copy
      ) as "derived_2"
    ) as "left_side"
    global all left join (
      select
        "matches",
        ifNull("size", 0) as "match"
      from (
        select
          "size",
          toInt64(count(*)) as "matches"
        from (
          select
            "size",
            toInt64(count(*)) as "count"
          from (
            select "units" - ("units" % {p16:Int64} + {p17:Int64}) % {p18:Int64} as "size"
            from "sales"
            where "units" < {p19:Int64} or "units" >= {p20:Int64}
          ) as "derived"
          group by "size"
        ) as "grouped"
        group by "size"
      ) as "keys"
    ) as "right_side" using ("match")
    where "matches" is null
  ) as "derived_3"
) as "stacked"
order by "size", "member", "row_order"
settings join_use_nulls = 1, precise_float_parsing = 1;
-- p1 = 5
-- p2 = 5
-- p3 = 5
-- p4 = 5
-- p5 = 20
-- p6 = 0
-- p7 = 1
-- p8 = 5
-- p9 = 5
-- p10 = 1
-- p11 = 5
-- p12 = 5
-- p13 = 5
-- p14 = 5
-- p15 = 20
-- p16 = 5
-- p17 = 5
-- p18 = 5
-- p19 = 5
-- p20 = 20
