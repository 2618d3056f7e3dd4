with "grouped" as (
  select
    "region",
    cast(sum("units") as bigint) as "sum"
  from "sales"
  group by "region"
)
select
  "grouped"."region",
  "grouped"."sum",
  "targets"."goal",
  case
    when abs(nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN')) < 1e12
      then cast(
        round(
          cast(nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN') as numeric), 2
        ) as double precision
      )
    else cast(
      round(
        cast(
          cast(
            nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN') as text
          ) as numeric
        ),
        cast(2 as integer)
      ) as double precision
    )
  end as "share"
from "grouped"
left join "targets" on "grouped"."region" = "targets"."region"
order by "grouped"."region" collate "C";
