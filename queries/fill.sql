with "derived" as (
  select "units" - ("units" % cast(? as integer) + cast(? as integer)) % cast(? as integer) as "size"
  from "sales"
  where "units" < ? or "units" >= ?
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
"series" as (
  select 0 as "number"
  union all
  select "number" + 5 from "series" where "number" + 5 <= (select max("reach") from "grouped_2")
),
"lacking" as (
  select "grouped_2"."first" + "series"."number" as "size"
  from "grouped_2"
  join "series" on "series"."number" <= "grouped_2"."reach"
  except
  select "size"
  from "grouped"
),
"stacked" as (
  select
    "size",
    cast(? as integer) as "count"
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
-- ?1 = 5
-- ?2 = 5
-- ?3 = 5
-- ?4 = 5
-- ?5 = 20
-- ?6 = 0
