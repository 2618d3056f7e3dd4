select case when count(*) = 0 then 0 else (round(sum("total") * 100) / 100) end as "sum"
from "orders"
where "customer" = ?;
-- ?1 = 'ana'
