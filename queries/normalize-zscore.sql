with "centred" as (
  select
    "region",
    "units",
    "units" - avg("units") over (partition by "region") as "deviation"
  from "sales"
),
"bounds" as (
  select
    "region",
    avg("units") as "units_mean",
    sqrt(
      (sum("deviation" * "deviation") - sum("deviation") * sum("deviation") / count("deviation")) / count("deviation")
    ) as "units_stddev"
  from "centred"
  group by "region"
)
select
  "sales"."day",
  "sales"."region",
  "sales"."product",
  "sales"."units",
  "sales"."price",
  (cast("sales"."units" as real) - "bounds"."units_mean") / case
    when abs("bounds"."units_stddev") <= abs("bounds"."units_mean") / 1e15 then 1 else "bounds"."units_stddev"
  end as "norm_units"
from "sales"
left join "bounds" on "sales"."region" is "bounds"."region";
