select case when count(*) = 0 then 0 else nullif(avg("price"), 'NaN') end as "mean"
from "sales";
