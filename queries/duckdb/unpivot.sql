select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  case "series"."number" when 1 then cast($1 as text) when 2 then cast($2 as text) end as "name",
  case
    "series"."number" when 1 then cast("sales"."units" as double precision) when 2 then "sales"."price"
  end as "value"
from "sales"
cross join lateral generate_series(1, 2, 1) as "series"("number")
order by "series"."number";
-- $1 = 'units'
-- $2 = 'price'
