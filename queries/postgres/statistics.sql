select
  "region",
  sqrt(
    case
      when min("units") < max("units") then nullif(var_samp(cast("units" as double precision)), 'NaN')
      when count("units") > 1 then 0.0
    end
  ) as "stddev",
  percentile_cont(0.5) within group (order by cast("units" as double precision)) as "median",
  percentile_cont(0.9) within group (order by cast("units" as double precision)) as "p90"
from "sales"
group by "region"
order by "sales"."region" collate "C";
