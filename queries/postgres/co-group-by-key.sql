with "stacked" as (
  select
    "region",
    "units" as "sold",
    cast(null as bigint) as "goals",
    0 as "member",
    row_number() over () as "row_order"
  from "sales"
  union all
  select
    "region",
    cast(null as bigint) as "sold",
    "goal" as "goals",
    1 as "member",
    row_number() over () as "row_order"
  from "targets"
)
select
  "region",
  cast(
    coalesce(json_agg(cast("sold" as text) order by "row_order") filter (where "member" = 0), '[]') as text
  ) as "sold",
  cast(
    coalesce(json_agg(cast("goals" as text) order by "row_order") filter (where "member" = 1), '[]') as text
  ) as "goals"
from "stacked"
group by "region"
order by "stacked"."region" collate "C";
