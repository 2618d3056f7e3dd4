select
  "stacked"."region",
  toJSONString(
    arrayMap(
      pair -> pair.2,
      arraySort(groupArrayIf(("stacked"."row_order", toString("stacked"."sold")), "stacked"."member" = 0))
    )
  ) as "sold",
  toJSONString(
    arrayMap(
      pair -> pair.2,
      arraySort(groupArrayIf(("stacked"."row_order", toString("stacked"."goals")), "stacked"."member" = 1))
    )
  ) as "goals"
from (
  select
    "region",
    "units" as "sold",
    accurateCast(null, 'Nullable(Int64)') as "goals",
    0 as "member",
    row_number() over () as "row_order"
  from "sales"
  union all
  select
    "region",
    accurateCast(null, 'Nullable(Int64)') as "sold",
    "goal" as "goals",
    1 as "member",
    row_number() over () as "row_order"
  from "targets"
) as "stacked"
group by "stacked"."region"
order by "stacked"."region";
