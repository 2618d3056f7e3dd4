select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  case cast(_keyfold_copy as bigint) when 1 then cast($1 as text) when 2 then cast($2 as text) end as "name",
  case cast(_keyfold_copy as bigint) when 1 then cast("sales"."units" as double precision) when 2 then "sales"."price" end as "value"
from "sales"
cross join lateral generate_series(1, 2) as _keyfold_copies(_keyfold_copy)
order by "sales"."ctid", cast(_keyfold_copy as bigint);
-- $1 = 'units'
-- $2 = 'price'
