with "derived" as (
  select
    "total",
    date("placed", 'start of month') as "month"
  from "orders"
  where case
    when date("placed") is not "placed"
      then json_extract('{}', '_keyfold_wrong_type:orders:placed:date:' || quote("placed"))
    else 1
  end
    and "placed" >= ?
    and "placed" < ?
    and case
      when "total" > 9e999
        or iif(abs("total" + 0.0) < 1e13, round("total" * 1e2) / 1e2 <> "total", abs("total" + 0.0) = 9e999)
        then json_extract('{}', '_keyfold_wrong_type:orders:total:decimal(2):' || quote("total"))
      else 1
    end
)
select
  "month",
  (round(sum("total") * 100) / 100) as "sum"
from "derived"
group by "month"
order by "month";
-- ?1 = '2024-02-01'
-- ?2 = '2024-04-01'
-- rules: check_types
-- indexes: orders_by_placed
-- rollups: none
-- rows: 2
-- {"month":"2024-02-01","sum":25.2}
-- {"month":"2024-03-01","sum":7.5}
