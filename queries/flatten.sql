with "selected" as (
  select "region"
  from "sales"
),
"selected_2" as (
  select "region"
  from "targets"
),
"stacked" as (
  select
    "region",
    0 as "member",
    row_number() over () as "row_order"
  from "selected"
  union all
  select
    "region",
    1 as "member",
    row_number() over () as "row_order"
  from "selected_2"
)
select "region"
from "stacked"
order by "stacked"."member", "stacked"."row_order";
