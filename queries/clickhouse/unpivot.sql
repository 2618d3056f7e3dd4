select
  "day",
  "region",
  "product",
  case toInt64(_keyfold_copy) when 1 then {p1:String} when 2 then {p2:String} end as "name",
  case toInt64(_keyfold_copy) when 1 then cast("units" as Nullable(Float64)) when 2 then "price" end as "value"
from "sales"
array join range(1, ifNull(2, 0) + 1) as _keyfold_copy
order by toInt64(_keyfold_copy)
settings precise_float_parsing = 1;
-- p1 = 'units'
-- p2 = 'price'
