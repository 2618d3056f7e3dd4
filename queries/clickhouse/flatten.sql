select "region"
from (
  select
    "region",
    0 as "member",
    row_number() over () as "row_order"
  from (
    select "region"
    from "sales"
  ) as "selected"
  union all
  select
    "region",
    1 as "member",
    row_number() over () as "row_order"
  from (
    select "region"
    from "targets"
  ) as "selected_2"
) as "stacked"
order by "member", "row_order";
