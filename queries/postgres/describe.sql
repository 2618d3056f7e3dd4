with "grouped" as (
  select
    cast($1 as text) as "column",
    cast($2 as text) as "type",
    count("goal") as "count",
    count(*) - count("goal") as "missing",
    count(distinct "goal") as "distinct",
    cast(min("goal") as text) as "min",
    percentile_cont(0.5) within group (order by cast("goal" as double precision)) as "median",
    cast(max("goal") as text) as "max",
    case
      when count("goal") > cast($3 as bigint) then coalesce((cast(sum("goal") as double precision) / count("goal")), 0)
    end as "mean",
    sqrt(
      case
        when min("goal") < max("goal") then nullif(var_samp(cast("goal" as double precision)), 'NaN')
        when count("goal") > 1 then 0.0
      end
    ) as "stddev"
  from "targets"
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
-- $1 = 'goal'
-- $2 = 'integer'
-- $3 = 0
