with "derived" as (
  select "units" - ("units" % cast($1 as bigint) + cast($2 as bigint)) % cast($3 as bigint) as "size"
  from "sales"
  where "units" < cast($4 as bigint) or "units" >= cast($5 as bigint)
),
"grouped" as (
  select
    "size",
    count(*) as "count"
  from "derived"
  group by "size"
),
"grouped_2" as (
  select
    min("size") as "first",
    max("size") - min("size") as "reach"
  from "grouped"
),
"lacking" as (
  select "grouped_2"."first" + "series"."number" as "size"
  from "grouped_2"
  cross join lateral generate_series(0, "grouped_2"."reach", 5) as "series"("number")
  except
  select "size"
  from "grouped"
),
"stacked" as (
  select
    "size",
    cast($6 as bigint) as "count"
  from "lacking"
  union all
  select
    "size",
    "count"
  from "grouped"
)
select
  "size",
  "count"
from "stacked"
order by "size" nulls last;
-- $1 = 5
-- $2 = 5
-- $3 = 5
-- $4 = 5
-- $5 = 20
-- $6 = 0
