with "centred" as (
  select
    "goal",
    "goal" - avg("goal") over () as "deviation"
  from "targets"
),
"grouped" as (
  select
    ? as "column",
    ? as "type",
    count("goal") as "count",
    count(*) - count("goal") as "missing",
    count(distinct "goal") as "distinct",
    cast(min("goal") as text) as "min",
    median("goal") as "median",
    cast(max("goal") as text) as "max",
    case when count("goal") > ? then coalesce(avg("goal"), 0) end as "mean",
    sqrt(
      (
        sum("deviation" * "deviation") - sum("deviation") * sum("deviation") / count("deviation")
      ) / (count("deviation") - 1)
    ) as "stddev"
  from "centred"
),
"stacked" as (
  select
    "column",
    "type",
    "count",
    "missing",
    "distinct",
    "min",
    "median",
    "max",
    "mean",
    "stddev",
    0 as "member",
    row_number() over () as "row_order"
  from "grouped"
)
select
  "column",
  "type",
  "count",
  "missing",
  "distinct",
  "min",
  "median",
  "max",
  "mean",
  "stddev"
from "stacked"
order by "stacked"."member", "stacked"."row_order";
-- ?1 = 'goal'
-- ?2 = 'integer'
-- ?3 = 0
