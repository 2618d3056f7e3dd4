select
  "month",
  if(isNaN(sum("revenue")), null, sum("revenue")) as "sum"
from (
  select
    toStartOfMonth("day") as "month",
    arrayMap(real -> if(isNaN(real), null, real + 0), ["units" * "price"])[1] as "revenue"
  from "sales"
  where "price" >= {p1:Float64}
) as "derived"
group by "month"
having if(isNaN(sum("revenue")), null, sum("revenue")) > {p2:Int64}
order by "sum" desc nulls last, "month"
limit {p3:Int64}
settings enable_extended_results_for_datetime_functions = 1, precise_float_parsing = 1;
-- p1 = 2
-- p2 = 100
-- p3 = 2
