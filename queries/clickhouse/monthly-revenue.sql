select
  "month",
  "sum"
from (
  select * from (
    select
      "month",
      case
        when "sum_scale" < 1e18 and abs("sum_compensated") < 4e15 / "sum_scale"
          then round("sum_compensated" * "sum_scale") / "sum_scale" + 0
        else "sum_total"
      end as "sum"
    from (
      select
        "month",
        max(
          case
            when abs(round("revenue" * 100) / 100 - "revenue") <= abs("revenue") * 1e-15 then 100
            when abs(round("revenue" * 10000) / 10000 - "revenue") <= abs("revenue") * 1e-15 then 10000
            when abs(round("revenue" * 1000000) / 1000000 - "revenue") <= abs("revenue") * 1e-15 then 1000000
            when abs(round("revenue" * 1000000000) / 1000000000 - "revenue") <= abs("revenue") * 1e-15 then 1000000000
            when abs(round("revenue" * 1000000000000) / 1000000000000 - "revenue") <= abs("revenue") * 1e-15
              then 1000000000000
            when "revenue" is not null then 1000000000000000000
          end
        ) as "sum_scale",
        (
          sum(case when abs("revenue") < 1e15 then round("revenue" * 100) else 0 end) / 100
            + sum("revenue" - case when abs("revenue") < 1e15 then round("revenue" * 100) else 0 end / 100)
        ) as "sum_compensated",
        if(isNaN(sum("revenue")), null, sum("revenue")) as "sum_total"
      from (
        select
          toStartOfMonth("day") as "month",
          arrayMap(real -> if(isNaN(real), null, real + 0), ["units" * "price"])[1] as "revenue"
        from "sales"
        where "price" >= {p1:Float64}
      ) as "derived"
      group by "month"
    ) as "grouped"
  )
  limit 9223372036854775807
) as "aggregated"
where "sum" > {p2:Int64}
order by "sum" desc nulls last, "month"
limit {p3:Int64}
settings enable_extended_results_for_datetime_functions = 1, precise_float_parsing = 1;
-- p1 = 2
-- p2 = 100
-- p3 = 2
