with "grouped" as (
  select cast(sum("units") as bigint) as "sum"
  from "sales"
  group by "region"
)
select max("sum") as "max"
from "grouped";
