select
  "size",
  "count"
from (
  select
    "size",
    {p1:Int64} as "count"
  from (
    select accurateCast(toInt128("first") + _keyfold_number, 'Nullable(Int64)') as "size"
    from (
      select
        case when count(*) > 0 then min("size") end as "first",
        accurateCast(
          toInt128(case when count(*) > 0 then max("size") end) - case when count(*) > 0 then min("size") end,
          'Nullable(Int64)'
        ) as "reach"
      from (
        select
          "size",
          toInt64(count(*)) as "count"
        from (
          select "units" - ("units" % {p2:Int64} + {p3:Int64}) % {p4:Int64} as "size"
          from "sales"
          where "units" < {p5:Int64} or "units" >= {p6:Int64}
        ) as "derived"
        group by "size"
      ) as "grouped"
    ) as "grouped_2"
    array join range(toInt64(0), ifNull("reach", -1) + 1, 5) as _keyfold_number
    except
    select "size"
    from (
      select
        "size",
        toInt64(count(*)) as "count"
      from (
        select "units" - ("units" % {p7:Int64} + {p8:Int64}) % {p9:Int64} as "size"
        from "sales"
        where "units" < {p10:Int64} or "units" >= {p11:Int64}
      ) as "derived"
      group by "size"
    ) as "grouped"
  ) as "lacking"
  union all
  select
    "size",
    "count"
  from (
    select
      "size",
      toInt64(count(*)) as "count"
    from (
      select "units" - ("units" % {p12:Int64} + {p13:Int64}) % {p14:Int64} as "size"
      from "sales"
      where "units" < {p15:Int64} or "units" >= {p16:Int64}
    ) as "derived"
    group by "size"
  ) as "grouped"
) as "stacked"
order by "size" nulls last;
-- p1 = 0
-- p2 = 5
-- p3 = 5
-- p4 = 5
-- p5 = 5
-- p6 = 20
-- p7 = 5
-- p8 = 5
-- p9 = 5
-- p10 = 5
-- p11 = 20
-- p12 = 5
-- p13 = 5
-- p14 = 5
-- p15 = 5
-- p16 = 20
