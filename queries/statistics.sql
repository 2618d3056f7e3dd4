with "centred" as (
  select
    "region",
    "units",
    "units" - avg("units") over (partition by "region") as "deviation"
  from "sales"
)
select
  "region",
  sqrt(
    (
      sum("deviation" * "deviation") - sum("deviation") * sum("deviation") / count("deviation")
    ) / (count("deviation") - 1)
  ) as "stddev",
  median("units") as "median",
  percentile_cont("units", 0.9) as "p90"
from "centred"
group by "region"
order by "region";
