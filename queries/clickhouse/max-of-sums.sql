select case when count(*) > 0 then max("sum") end as "max"
from (
  select (sum("units") + throwIf(abs(sum(toFloat64("units")) - sum("units")) > 1e18)) as "sum"
  from "sales"
  group by "region"
) as "grouped";
