select case when count(*) = 0 then 0 else if(isNaN(avg("price")), null, avg("price")) end as "mean"
from "sales";
