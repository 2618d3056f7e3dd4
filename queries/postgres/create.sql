with "input" as (
  select
    cast(element.cells ->> 0 as text) as "key",
    cast(element.cells ->> 1 as bigint) as "value",
    element.place as "row_order"
  from jsonb_array_elements(cast($1 as jsonb)) with ordinality as element(cells, place)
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
  cast("input"."value" - "bounds"."value_min" as double precision)
    / coalesce(nullif("bounds"."value_max" - "bounds"."value_min", 0), 1) as "norm_value"
from "input"
left join "bounds" on "input"."key" = "bounds"."key"
order by "input"."row_order";
-- $1 = '[["foo","1"],["bar","5"],["foo","5"],["bar","9"],["bar","2"]]'
