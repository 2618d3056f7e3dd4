select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  case "series"."column1" when 1 then ? when 2 then ? end as "name",
  case "series"."column1" when 1 then "sales"."units" when 2 then "sales"."price" end as "value"
from "sales"
cross join (values (1), (2)) as "series"
order by "series"."column1";
-- ?1 = 'units'
-- ?2 = 'price'
