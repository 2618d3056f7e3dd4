select
  "day",
  "region",
  "product",
  case _keyfold_number when 1 then {p1:String} when 2 then {p2:String} end as "name",
  case _keyfold_number when 1 then cast("units" as Nullable(Float64)) when 2 then "price" end as "value"
from "sales"
array join range(toInt64(1), ifNull(2, 0) + 1, 1) as _keyfold_number
order by _keyfold_number
settings precise_float_parsing = 1;
-- p1 = 'units'
-- p2 = 'price'
