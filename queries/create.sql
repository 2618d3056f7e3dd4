with "input" as (
  select
    value ->> 0 as "key",
    value ->> 1 as "value",
    key as "row_order"
  from json_each(?)
),
"bounds" as (
  select
    "key",
    min("value") as "value_min",
    max("value") as "value_max"
  from "input"
  group by "key"
)
select
  "input"."key",
  "input"."value",
  cast("input"."value" - "bounds"."value_min" as real) / coalesce(
    nullif("bounds"."value_max" - "bounds"."value_min", 0), 1
  ) as "norm_value"
from "input"
left join "bounds" on "input"."key" is "bounds"."key"
order by "input"."row_order";
-- ?1 = '[["foo",1],["bar",5],["foo",5],["bar",9],["bar",2]]'
