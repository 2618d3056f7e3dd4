select
  "region",
  sqrt(
    case
      when min("units") < max("units")
        then if(isNaN(varSampStable(toFloat64("units"))), null, varSampStable(toFloat64("units")))
      when count("units") > 1 then 0.0
    end
  ) as "stddev",
  quantileExactInclusive(0.5)(toFloat64("units")) as "median",
  quantileExactInclusive(0.9)(toFloat64("units")) as "p90"
from "sales"
group by "region"
order by "region";
