with "grouped" as (
  select
    "region",
    case when "product" = cast($1 as text) then cast(sum("units") as bigint) end as "in_apples",
    case when "product" = cast($2 as text) then cast(sum("units") as bigint) end as "in_carrots"
  from "sales"
  group by "region", "product"
)
select
  "region",
  max("in_apples") as "apples",
  max("in_carrots") as "carrots"
from "grouped"
group by "region"
order by "grouped"."region" collate "C";
-- $1 = 'apples'
-- $2 = 'carrots'
