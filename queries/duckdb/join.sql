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
      then round(
        cast(
          printf(
            '%.15g',
            cast(nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN') * 1e2 as double)
          ) as double
        )
      ) / 1e2 + 0
    when abs(
      nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN')
    ) >= 9.007199254740992e+13
      then nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN')
    else round(
      nullif(cast("grouped"."sum" as double precision) / nullif("targets"."goal", 0), 'NaN'), cast(2 as integer)
    )
  end as "share"
from "grouped"
left join "targets" on "grouped"."region" is not distinct from "targets"."region"
order by "grouped"."region";
