select
  "region",
  sqrt(
    case
      when min("units") < max("units") then nullif(var_samp(cast("units" as double precision)), 'NaN')
      when count("units") > 1 then 0.0
    end
  ) as "stddev",
  median(cast("units" as double precision)) as "median",
  quantile_cont(cast("units" as double precision), 0.9) as "p90"
from "sales"
group by "region"
order by "region";
