with "grouped" as (
  select sum("units") as "sum"
  from "sales"
  group by "region"
)
select max("sum") as "max"
from "grouped";
