select case when count(*) > 0 then max(toFloat64("units")) end as "max"
from "sales";
