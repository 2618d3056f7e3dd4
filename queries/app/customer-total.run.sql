select case when count(*) = 0 then 0 else (round(sum("total") * 100) / 100) end as "sum"
from "orders"
where "customer" = ?
  and case
    when "total" > 9e999
      or iif(abs("total" + 0.0) < 1e13, round("total" * 1e2) / 1e2 <> "total", abs("total" + 0.0) = 9e999)
      then json_extract('{}', '_keyfold_wrong_type:orders:total:decimal(2):' || quote("total"))
    else 1
  end;
-- ?1 = 'ana'
-- rules: check_types
-- indexes: orders_by_customer
-- rollups: none
-- rows: 1
-- {"sum":0.3}
