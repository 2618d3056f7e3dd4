with "stacked" as (
  select
    "region",
    "units" as "sold",
    null as "goals",
    0 as "member",
    row_number() over () as "row_order"
  from "sales"
  union all
  select
    "region",
    null as "sold",
    "goal" as "goals",
    1 as "member",
    row_number() over () as "row_order"
  from "targets"
)
select
  "region",
  json_group_array("sold" order by "row_order") filter (where "member" = 0) as "sold",
  json_group_array("goals" order by "row_order") filter (where "member" = 1) as "goals"
from "stacked"
group by "region"
order by "region";
