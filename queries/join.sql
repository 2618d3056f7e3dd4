with "grouped" as (
  select
    "region",
    sum("units") as "sum"
  from "sales"
  group by "region"
)
select
  "grouped"."region",
  "grouped"."sum",
  "targets"."goal",
  case
    when abs(cast("grouped"."sum" as real) / "targets"."goal") < 1e12
      then round(printf('%.15g', cast("grouped"."sum" as real) / "targets"."goal" * 1e2)) / 1e2
    else round(cast("grouped"."sum" as real) / "targets"."goal", 2)
  end as "share"
from "grouped"
left join "targets" on "grouped"."region" is "targets"."region"
order by "grouped"."region";
