with "bounds" as (
  select
    "region",
    (cast(sum("units") as double precision) / count("units")) as "units_mean",
    sqrt(
      case
        when min("units") < max("units") then nullif(var_pop(cast("units" as double precision)), 'NaN')
        when count("units") > 0 then 0.0
      end
    ) as "units_stddev"
  from "sales"
  group by "region"
)
select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  "sales"."units",
  "sales"."price",
  nullif(
    (cast("sales"."units" as double precision) - "bounds"."units_mean") / case
      when abs("bounds"."units_stddev") <= abs("bounds"."units_mean") / 1e15 then 1 else "bounds"."units_stddev"
    end,
    'NaN'
  ) as "norm_units"
from "sales"
left join "bounds" on "sales"."region" = "bounds"."region";
