select case when count(*) = 0 then 0 else avg("price") end as "mean"
from "sales";
